"""The account of how a table was read."""

from typing import Literal

from entirematch.contract.declaring import about, option, record

ColumnType = Literal["number", "binary", "date", "category", "text", "empty", "unreadable"]
FileFormat = Literal["csv", "json", "workbook", "dta", "sav", "sas7bdat", "xport", "r", "parquet"]


@record
class ColumnReading:
    """How one column was read."""

    name: str = about("As the header has it.", "age")
    type: ColumnType = about(
        "`binary` is 0/1, yes/no or true/false. `text` has too many different values to be a "
        "covariate. `unreadable` would be refused in a job, for the reason in `note`."
    )
    missing: int = about("Rows with no value.", 0)
    distinct: int = about("Different values.", 40)
    levels: list[str] = about("The first 20 values of a `category` or `binary` column.")
    note: str | None = about("What was decided, if anything had to be.", "decimal comma")


@record
class FileReading:
    """What the upload turned out to be. Fields that do not apply to its format are null."""

    format: FileFormat = about("`csv` is any delimited text, and `r` is .rds or .RData.")
    compression: str | None = about("`gzip`, `bzip2`, `xz` or `zip`.", "gzip")
    encoding: str | None = about("The character set.", "utf-8")
    delimiter: str | None = about("Between fields.", ",")
    sheet: str | None = about("The worksheet or R data frame read.", "Sheet1")
    header_row: int | None = about("The line or row of the column names.", 1)


@record
class TableReading:
    """How the data of a job were read."""

    file: FileReading = about("The upload.")
    id_type: Literal["number", "text"] = about("Whether ids come back as numbers or as strings.")
    columns: list[ColumnReading] = about("The columns that the spec names.")
    rows_left_out: int = option("For having no treatment or no cluster.", default=0)

"""The works that the methods paragraphs cite."""

# By how a paragraph cites each.
_WORKS = {
    "Abadie and Imbens 2011": (
        "Abadie, A. and Imbens, G. W. (2011). Bias-corrected matching estimators for average "
        "treatment effects. Journal of Business & Economic Statistics 29, 1–11."
    ),
    "Barnard and Rubin (1999)": (
        "Barnard, J. and Rubin, D. B. (1999). Small-sample degrees of freedom with multiple "
        "imputation. Biometrika 86, 948–955."
    ),
    "Bell and McCaffrey's (2002)": (
        "Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear "
        "regression with multi-stage samples. Survey Methodology 28, 169–181."
    ),
    "Benjamini and Hochberg 1995": (
        "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical "
        "and powerful approach to multiple testing. Journal of the Royal Statistical Society, "
        "Series B 57, 289–300."
    ),
    "Callaway and Sant'Anna 2021": (
        "Callaway, B. and Sant'Anna, P. H. C. (2021). Difference-in-differences with multiple time "
        "periods. Journal of Econometrics 225, 200–230."
    ),
    "Conley and Taber 2011": (
        "Conley, T. G. and Taber, C. R. (2011). Inference with “difference in differences” with a "
        "small number of policy changes. Review of Economics and Statistics 93, 113–125."
    ),
    "Hansen and Bowers (2008)": (
        "Hansen, B. B. and Bowers, J. (2008). Covariate balance in simple, stratified and "
        "clustered comparative studies. Statistical Science 23, 219–236."
    ),
    "Holm 1979": (
        "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6, 65–70."
    ),
    "Miettinen and Nurminen 1985": (
        "Miettinen, O. and Nurminen, M. (1985). Comparative analysis of two rates. Statistics in "
        "Medicine 4, 213–226."
    ),
    "Ming and Rosenbaum 2001": (
        "Ming, K. and Rosenbaum, P. R. (2001). A note on optimal matching with variable controls "
        "using the assignment algorithm. Journal of Computational and Graphical Statistics 10, "
        "455–463."
    ),
    "Pimentel, Yoon and Keele 2015": (
        "Pimentel, S. D., Yoon, F. and Keele, L. (2015). Variable-ratio matching with fine balance "
        "in a study of the Peer Health Exchange. Statistics in Medicine 34, 4070–4082."
    ),
    "Rosenbaum 1991": (
        "Rosenbaum, P. R. (1991). A characterization of optimal designs for observational studies. "
        "Journal of the Royal Statistical Society, Series B 53, 597–610."
    ),
    "Rosenbaum's (2007)": (
        "Rosenbaum, P. R. (2007). Sensitivity analysis for m-estimates, tests, and confidence "
        "intervals in matched observational studies. Biometrics 63, 456–464."
    ),
    "Rosenbaum 2010": "Rosenbaum, P. R. (2010). Design of Observational Studies. Springer.",
    "Traskin and Small 2011": (
        "Traskin, M. and Small, D. S. (2011). Defining the study population for an observational "
        "study to ensure sufficient overlap: a tree approach. Statistics in Biosciences 3, 94–118."
    ),
    "Zubizarreta 2015": (
        "Zubizarreta, J. R. (2015). Stable weights that balance covariates for estimation with "
        "incomplete outcome data. Journal of the American Statistical Association 110, 910–922."
    ),
}


def cited_in(paragraphs: list[str]) -> list[str]:
    """The full references of the works that these paragraphs cite."""
    return [work for cited, work in _WORKS.items() if any(cited in text for text in paragraphs)]

"""S3 storage. Arrow reads and writes; botocore deletes, as Arrow knows no versions."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from pyarrow import fs

from entirematch.store.tables.storage import Storage

_CONNECT_SECONDS = 3
_REQUEST_SECONDS = 30
_ATTEMPTS = 2


class VersionsKept(Exception):
    """The file is deleted, but the bucket refuses to let go of its versions. Holds S3's code."""


class _Refused(OSError):
    """The bucket answered, and will answer the same next time."""


class Bucket(Storage):
    """Storage under an `s3://` URL."""

    def __init__(self, url: str) -> None:
        self._url = urlsplit(url)
        self._options = dict(parse_qsl(self._url.query))
        self._root = f"{self._url.hostname}{unquote(self._url.path)}".rstrip("/")

    def delete(self, name: str) -> None:
        if self._delete_latest(name):
            self.erase_versions(name)

    def keeps_versions(self, probe: str) -> bool:
        """Tell by trial whether versioning is on, which needs no right to read the settings."""
        with self.create(probe) as file:
            file.write(b"probe")
        return self._delete_latest(probe)

    def deleted_names(self, under: str) -> list[str]:
        """List the deleted files of which a version or a marker is left."""
        with self._versions_refused():
            markers = self._listed("list_object_versions", f"{under}/", "DeleteMarkers")
        return [marker["Key"].rsplit("/", 1)[1] for marker in markers if marker["IsLatest"]]

    def erase_versions(self, name: str) -> None:
        """Delete every version of a file, and its delete markers."""
        where = self._object(name)
        # Markers go last, or a version that cannot be deleted would show as a file again.
        with self._versions_refused():
            for found in self._listed("list_object_versions", name, "Versions", "DeleteMarkers"):
                if found["Key"] == where["Key"]:
                    self._ask("delete_object", VersionId=found["VersionId"], **where)

    def _delete_latest(self, name: str) -> bool:
        """Whether the bucket only put a marker over it."""
        where = self._object(name)
        with suppress(_Refused):  # a lifecycle rule must then clear the parts of a crashed upload
            for upload in self._listed("list_multipart_uploads", name, "Uploads"):
                self._ask("abort_multipart_upload", UploadId=upload["UploadId"], **where)
        return bool(self._ask("delete_object", **where).get("DeleteMarker"))

    def _object(self, name: str) -> dict[str, str]:
        bucket, key = self._path(name).split("/", 1)
        return {"Bucket": bucket, "Key": key}

    def _ask(self, operation: str, **arguments: Any) -> dict[str, Any]:
        with _as_os_errors():
            return dict(getattr(self._client, operation)(**arguments))

    def _listed(self, operation: str, prefix: str, *kinds: str) -> list[dict[str, Any]]:
        where = self._object(prefix)
        with _as_os_errors():
            paginator = self._client.get_paginator(operation)
            pages = list(paginator.paginate(Bucket=where["Bucket"], Prefix=where["Key"]))
        return [entry for kind in kinds for page in pages for entry in page.get(kind, [])]

    @contextmanager
    def _versions_refused(self) -> Iterator[None]:
        try:
            yield
        except _Refused as refusal:
            raise VersionsKept(str(refusal)) from refusal

    # Both clients are made on first use, because a process that has used S3 cannot safely fork.

    @cached_property
    def _system(self) -> Any:
        # Or uploads are `aws-chunked` with a trailing checksum, which several stores refuse.
        os.environ.setdefault("AWS_REQUEST_CHECKSUM_CALCULATION", "when_required")
        access_key, secret_key = self._login()
        return fs.S3FileSystem(
            access_key=access_key,
            secret_key=secret_key,
            connect_timeout=_CONNECT_SECONDS,
            request_timeout=_REQUEST_SECONDS,
            retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=_ATTEMPTS),
            background_writes=False,  # which would hold the whole file in memory
            allow_delayed_open=True,  # a small file goes in one request, and leaves no parts
            **self._options,
        )

    @cached_property
    def _client(self) -> Any:
        import botocore.config
        import botocore.session

        endpoint = self._options.get("endpoint_override")
        scheme = self._options.get("scheme", "https")
        if endpoint and "://" not in endpoint:
            endpoint = f"{scheme}://{endpoint}"
        access_key, secret_key = self._login()
        return botocore.session.get_session().create_client(
            "s3",
            region_name=self._system.region or None,
            use_ssl=scheme == "https",
            endpoint_url=endpoint,
            aws_access_key_id=access_key,
            aws_secret_access_key=secret_key,
            config=botocore.config.Config(
                connect_timeout=_CONNECT_SECONDS,
                read_timeout=_REQUEST_SECONDS,
                retries={"mode": "standard", "total_max_attempts": _ATTEMPTS},
                # As Arrow does, so that both take the same road.
                s3={"addressing_style": "path" if endpoint else "auto"},
                proxies={},
            ),
        )

    def _login(self) -> tuple[str | None, str | None]:
        if not self._url.username:
            return None, None
        return unquote(self._url.username), unquote(self._url.password or "")


@contextmanager
def _as_os_errors() -> Iterator[None]:
    from botocore.exceptions import BotoCoreError, ClientError

    try:
        yield
    except BotoCoreError as error:
        raise OSError(str(error)) from error
    except ClientError as error:
        status = error.response["ResponseMetadata"]["HTTPStatusCode"]
        lasting = status in (400, 403, 404, 405, 501)
        raise (_Refused if lasting else OSError)(error.response["Error"].get("Code")) from error

"""Share tokens: a job's id, a moment of expiry and a scope, signed."""

import hashlib
import hmac
from typing import NamedTuple

from itsdangerous import BadData, URLSafeSerializer

from entirematch.schemas.answers import Scope
from entirematch.service.context import current_store


class Claim(NamedTuple):
    """What a share token says."""

    job_id: str
    expires_at: float
    scope: Scope = "summary"


def sign(claim: Claim) -> str:
    return _serializer().dumps(claim)


def claim_of(token: str) -> Claim | None:
    """Read a token, or return None if we did not sign it."""
    serializer = _serializer()
    try:
        claim = serializer.loads(token)
    except BadData:
        return None
    # Base64 has several spellings of one signature; only the one we issued counts.
    is_issued = hmac.compare_digest(serializer.dumps(claim).encode(), token.encode())
    return Claim(*claim) if is_issued else None


def _serializer() -> URLSafeSerializer:
    return URLSafeSerializer(
        current_store().share_secret(),
        salt="share",
        signer_kwargs={"digest_method": hashlib.sha256},
    )

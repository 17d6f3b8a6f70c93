"""The check of a MAVLink 2 signature, for autopilots and for the air link.

pymavlink's own stores a packet's timestamp before it compares the signature, so that one bad packet
could lock the real sender out.
"""

import hashlib
import hmac


def signed_at(packet: bytes, key: bytes) -> int | None:
    """Return the timestamp of a signed packet; None if it was altered, or has another key."""
    genuine = hmac.compare_digest(hashlib.sha256(key + packet[:-6]).digest()[:6], packet[-6:])
    return int.from_bytes(packet[-12:-6], "little") if genuine else None

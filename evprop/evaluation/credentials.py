"""TLS credentials that last for one run. Whoever has them can run code as the user."""

import os
import stat
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from evprop.models.errors import SetupError

_CLOCK_SKEW = timedelta(days=1)  # Dask's own certificates begin at once, which a node with a late clock refuses
_LIFE = timedelta(days=365)


def write_credentials(folder: Path) -> tuple[Path, Path]:
    """A certificate that is its own authority, and its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "evprop")])
    certificate = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now - _CLOCK_SKEW, now + _LIFE
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return _write_private(folder / "certificate.pem", certificate.public_bytes(pem)), _write_private(
        folder / "key.pem", secret
    )


def _write_private(path: Path, data: bytes) -> Path:
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        if os.fstat(file.fileno()).st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            repair = "set EVPROP_STORE to a folder that the nodes see, on a file system that can"
            raise SetupError(f"{path.parent} cannot keep the cluster's credentials from other users; {repair}")
        file.write(data)
    return path

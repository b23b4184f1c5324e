"""Programs and certificates as files. Nothing here imports a solver."""

from metromodel_solvers.formats.certificate_files import (
    CheckedCertificate,
    Claim,
    check_certificate,
    write_certificate,
)
from metromodel_solvers.formats.programs import write_program

__all__ = ["CheckedCertificate", "Claim", "check_certificate", "write_certificate", "write_program"]

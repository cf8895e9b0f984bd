"""R, for the tests that need it."""

import subprocess

from tests.support.system import give_up, need_program


def need_r(*packages):
    """Skips without R or these packages, except in CI, which must run everything."""
    loads = "".join(f"loadNamespace('{package}');" for package in packages) or "NULL"
    if subprocess.run([need_program("Rscript"), "-e", loads], capture_output=True).returncode:
        give_up(f"needs R with {', '.join(packages)}")


def rscript(code):
    finished = subprocess.run(["Rscript", "-e", code], capture_output=True)
    assert finished.returncode == 0, finished.stderr.decode()
    return finished.stdout

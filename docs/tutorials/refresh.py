"""Run the notebooks named on the command line, and save each with its new outputs."""

import os
import sys
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbformat import NotebookNode

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
_CLEARED_BAR = {"text/plain": ""}


def execute(notebook: NotebookNode) -> NotebookNode:
    """Run a notebook in a folder that is then deleted, and keep no trace of this machine in it."""
    # With nowhere to look for installed kernels, Jupyter starts this very interpreter.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with TemporaryDirectory() as folder:
        # A back end chosen for scripts would keep figures out of the notebook.
        environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
        NotebookClient(notebook, kernel, record_timing=False, coalesce_streams=True).execute(
            cwd=folder, env=environment | {"TMPDIR": folder}, cleanup_kc=True
        )
    notebook.metadata = _METADATA
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("data") != _CLEARED_BAR]
    return notebook


if __name__ == "__main__":
    for file in sys.argv[1:]:
        print(f"Running {file}", flush=True)
        nbformat.write(execute(nbformat.read(file, as_version=4)), file)

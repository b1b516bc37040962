"""A wheel and a git install each serve from outside the checkout, beside a user's own `app` and `engine`."""

import json
import shutil
import sys
import venv
from functools import cache

import pytest

from tests.packaging.checks import assert_predicts, client_for
from tests.packaging.image import reuse_kernels, run
from tests.support.processes import ROOT, Process, clean_environment, write_namesakes
from tests.support.servers import free_port

pytestmark = pytest.mark.xdist_group("packaging")

OUR_PACKAGES = ("app", "engine", "migrations", "rulstream")


def wheel(folder):
    run([sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder], ROOT)
    (built,) = folder.glob("*.whl")
    return built


def git_url(folder):
    """A repository of the files as they are now, committed or not."""
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    # Inside a git hook, these variables would point the commands at the real repository.
    environment = {name: value for name, value in clean_environment().items() if not name.startswith("GIT_")}
    git = ["git", f"--git-dir={folder}/.git", f"--work-tree={ROOT}"]
    for setting in ("user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"):
        git += ["-c", setting]
    run(["git", "init", folder], folder, environment)
    run([*git, "add", "."], ROOT, environment)
    run([*git, "commit", "--no-verify", "--message=Snapshot"], ROOT, environment)
    return f"git+{folder.as_uri()}"


def environment_with_dependencies(prefix, image):
    """A new environment linked to the image's runtime dependencies, with no rulstream and no test tools."""
    venv.create(prefix, symlinks=True)
    (packages,) = prefix.glob("lib/*/site-packages")
    for entry in image.prefix.glob("lib/*/site-packages/*"):
        if entry.name.split("-")[0] not in OUR_PACKAGES:
            (packages / entry.name).symlink_to(entry)


@pytest.fixture(scope="module")
def installed(image, tmp_path_factory):
    """Gives the prefix of an environment with rulstream from a source. Each source is installed once."""

    @cache
    def install(source):
        prefix, built = tmp_path_factory.mktemp("environment"), tmp_path_factory.mktemp("built")
        environment_with_dependencies(prefix, image)
        run(
            [sys.executable, "-m", "pip", "--python", prefix / "bin/python", "install", source(built)], prefix
        )
        reuse_kernels(prefix, clean_environment().get("NUMBA_CACHE_DIR"))
        return prefix

    return install


@pytest.mark.parametrize(("source", "workers"), [(wheel, "1"), (git_url, "2")])
def test_an_installed_copy_serves_a_prediction(source, workers, installed, tmp_path):
    prefix, elsewhere = installed(source), tmp_path / "elsewhere"
    elsewhere.mkdir()

    where = f"for name in {OUR_PACKAGES}: print(__import__(name).__file__)"
    files = run([prefix / "bin/python", "-c", where], elsewhere).splitlines()
    assert [file.startswith(str(prefix)) for file in files] == [True] * len(OUR_PACKAGES)

    port = free_port()
    command = [prefix / "bin/rulstream", "serve", "--port", str(port), "--workers", workers]
    write_namesakes(elsewhere)
    environment = clean_environment() | {"PYTHONPATH": "."}
    with Process(command, environment, elsewhere, tmp_path / "log") as server, client_for(port) as client:
        server.wait_until_ready(client)
        assert_predicts(client)
        assert client.get("/docs").status_code == 200
    assert any((elsewhere / "rulstream-data").iterdir())


def test_an_installed_wheel_predicts_from_a_file_and_writes_a_report(installed, tmp_path):
    prefix = installed(wheel)
    (tmp_path / "pumps.csv").write_text(run([prefix / "bin/rulstream", "example"], tmp_path))
    arguments = ["predict", "pumps.csv", "--threshold", "4.5", "--json", "--report", "out.html"]
    predictions = json.loads(run([prefix / "bin/rulstream", *arguments], tmp_path))
    page = (tmp_path / "out.html").read_text("utf-8")
    assert next(each["status"] for each in predictions if each["status"] != "failed") == "degrading"
    for part in (repr(predictions[-1]["rul"]["median"]), "* plotly.js v", "function drawDensity"):
        assert part in page

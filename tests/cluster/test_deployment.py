"""What can be checked of batch systems and containers without running them."""

import shlex
from pathlib import Path

import pytest
import yaml

from survey_fit import load_settings
from survey_fit.cluster.batch import cluster_options
from survey_fit.cluster.batch_systems import cluster_class
from survey_fit.cluster.submission import driver_job

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -p short", "#SBATCH -A exo", "#SBATCH -t 02:00:00"]),
        ("pbs", ["#PBS -q short", "#PBS -A exo", "#PBS -l walltime=02:00:00"]),
        ("sge", ["#$ -q short", "#$ -P exo", "#$ -l h_rt=02:00:00"]),
        ("lsf", ["#BSUB -q short", '#BSUB -P "exo"', "#BSUB -W 2:00"]),
        ("htcondor", ["accounting_group = exo", "allowed_job_duration = 7200"]),
    ],
)
def test_one_set_of_settings_serves_every_batch_system(tmp_path, kind, lines):
    given = {
        "kind": kind,
        "queue": "short",
        "account": "exo",
        "interface": "lo",
        "log_directory": tmp_path,
    }
    settings = load_settings(
        cluster=given | {"walltime": "02:00:00", "driver_walltime": "02:00:00"}
    )
    options = cluster_options(settings.cluster)
    del options["scheduler_options"], options["silence_logs"]
    worker = cluster_class(kind).job_cls("tls://127.0.0.1:1", name="a", **options).job_script()
    driver = driver_job(settings, ["run", "my files", "-o", "a.zarr"]).job_script()
    assert all(line in script.splitlines() for line in lines for script in (worker, driver))
    assert "--lifetime 6480s" in worker and "--interface lo" in worker
    assert "-m survey_fit run" in driver and "dask_worker" not in driver


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_the_example_settings_load(kind):
    assert load_settings(DEPLOY / f"{kind}.toml").cluster.kind == kind


def test_dask_accepts_the_containers_commands():
    from distributed.cli import dask_scheduler, dask_worker

    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    cluster = next(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))["spec"]
    for name, program in {"scheduler": dask_scheduler, "worker": dask_worker}.items():
        for words in (
            shlex.split(services[name]["command"]),
            cluster[name]["spec"]["containers"][0]["args"],
        ):
            assert words[:2] == ["dask", name]
            assert (
                program.main.make_context(name, words[2:]).params["dashboard_address"]
                == "127.0.0.1:0"
            )

"""Runs the binary named by the environment variable CURLFLOW, once for each scene."""

import json
import os
import subprocess

import pytest

import scenes


def run_scene(scene, factory):
    folder = factory.mktemp("run") / "fumée & co"
    folder.mkdir()
    path, run = folder / "scene.json", folder / "out"
    path.write_text(json.dumps(scene))
    command = [os.environ["CURLFLOW"], "simulate", path, "-o", run]
    subprocess.run(command, check=True)
    return run


@pytest.fixture(scope="session")
def smoke(tmp_path_factory):
    return run_scene(scenes.SMOKE, tmp_path_factory)


@pytest.fixture(scope="session")
def channel(tmp_path_factory):
    return run_scene(scenes.CHANNEL, tmp_path_factory)


@pytest.fixture(scope="session")
def pool(tmp_path_factory):
    return run_scene(scenes.POOL, tmp_path_factory)


@pytest.fixture(scope="session")
def drift(tmp_path_factory):
    return run_scene(scenes.DRIFT, tmp_path_factory)


@pytest.fixture(scope="session")
def fire(tmp_path_factory):
    return run_scene(scenes.FIRE, tmp_path_factory)


@pytest.fixture(scope="session")
def small_fire(tmp_path_factory):
    return run_scene(scenes.SMALL_FIRE, tmp_path_factory)


@pytest.fixture(scope="session")
def splash(tmp_path_factory):
    return run_scene(scenes.SPLASH, tmp_path_factory)


@pytest.fixture
def simulate(tmp_path_factory):
    """Runs a scene that only one test needs."""
    return lambda scene: run_scene(scene, tmp_path_factory)

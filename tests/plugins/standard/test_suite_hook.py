from pathlib import Path

import csbench_standard


def test_a_checkout_ships_the_suites_of_its_top_level_folder():
    folder = Path(__file__).parents[3] / "suites"
    names = [path.name for path in csbench_standard.csbench_suites()]
    assert "ties.toml" in names
    assert names == sorted(path.name for path in folder.glob("*.toml"))


def test_an_installed_package_ships_the_suites_beside_it(tmp_path, monkeypatch):
    (tmp_path / "suites").mkdir()
    (tmp_path / "suites" / "one.toml").touch()
    monkeypatch.setattr(csbench_standard, "__file__", str(tmp_path / "__init__.py"))
    assert [path.name for path in csbench_standard.csbench_suites()] == ["one.toml"]

from benchmarks import families
from benchmarks.dissertation import exact
from benchmarks.dissertation.__main__ import main
from benchmarks.dissertation.bench import Bench


def test_the_quick_comparison_of_exact_methods_passes_and_plots(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("benchmarks.dissertation.__main__.warm", lambda: None)
    assert main(["--quick", "--output", str(tmp_path), "exact"]) == 0
    printed = capsys.readouterr().out
    assert all(f"| 8 | `{method}` | 1 of 1 |" in printed for method in ("ea1", "ea2", "ea3"))
    assert (tmp_path / "convergence.png").read_bytes().startswith(b"\x89PNG")


def test_a_wrong_optimum_fails_the_benchmark(tmp_path, monkeypatch):
    monkeypatch.setattr(exact, "METHODS", {8: ("ea1",)})
    monkeypatch.setattr(Bench, "instances", lambda *_: [families.uniform(4, 0)])
    bench = Bench(quick=True, folder=tmp_path)
    exact.run(bench)
    assert [failure.split(":")[0] for failure in bench.failures] == ["ea1 on n8_01"]

"""The text files of MCMC tools, laid out as each tool writes them."""

import gzip
from pathlib import Path

import numpy as np
import probing
from probing import ask, reads, refuses, saved

from harness import run

RNG = np.random.default_rng(0)
ROWS = RNG.normal(size=(12, 2))
NOISE, COUNT = RNG.normal(size=12), np.arange(12)
WEIGHTS = RNG.integers(1, 5, 12)


def lines(*columns, separator=","):
    return "".join(
        separator.join(f"{x:.17g}" for x in row) + "\n" for row in np.column_stack(columns)
    )


def table(header, *columns, name="points.csv"):
    return saved(header + "\n" + lines(*columns, separator="\t" if "\t" in header else ","), name)


def weighs(path, expected, **options):
    shares = ask(measure=path, shares=1, **options).values.ravel()
    assert np.allclose(shares, expected / np.sum(expected), rtol=1e-11, atol=0)


def stan(settings, mark="# Adaptation terminated\n# Step size = 0.9\n", name="points.csv"):
    """Its first five rows are the warm-up."""
    comments = "".join(f"#  {setting}\n" for setting in settings)
    text = f"{comments}lp__,a,b\n{lines(NOISE[:5], ROWS[:5])}{mark}{lines(NOISE[5:], ROWS[5:])}"
    return saved(text + "#\n#  Elapsed Time: 0.005 seconds (Warm-up)\n", name)


def coda(name="CODAchain1.txt", index="CODAindex.txt", later=0):
    saved("mu  1  12\ntheta[1,2]\t13\t24\n", index)
    steps = np.r_[COUNT, COUNT + later] + 1001
    return saved(lines(steps, ROWS.T.ravel(), separator="  "), name)


def test_turing():
    names = "iteration,chain,a,b,n_steps,step_size,logprior,loglikelihood,logjoint"
    reads(table(names, COUNT + 501, 0 * COUNT + 1, ROWS, *[NOISE] * 5), ROWS, "9 (logjoint)")
    reads(table("a,b,lp,logprior,loglikelihood", ROWS, *[NOISE] * 3), ROWS, "3 (lp)")


def test_phylogenetic_traces():
    for header in (
        "[ID: 0123456789]\nGen\tLnL\tLnPr\tTL\talpha",
        "[ID: 0123456789]\nGen\tlnLike\tlnPrior\tTL{all}\tr(A<->C){1}",
    ):
        reply = ask(array=table(header, 500 * COUNT, NOISE, NOISE, ROWS, name="trees.run1.p"))
        assert np.array_equal(reply.values, ROWS)
    for start in (
        "# BEAST v1.10.4\nstate\tjoint\tprior\tlikelihood",
        "Sample\tposterior\tlikelihood\tprior",
        "Iteration\tPosterior\tLikelihood\tPrior",
    ):
        path = table(start + "\ta\tb\t", 1000 * COUNT, *[NOISE] * 3, ROWS, name="trace.log")
        reads(path, ROWS, "skipping columns 1")
    names = "Iteration\tReplicate_ID\tPosterior\tLikelihood\tPrior\ta\tb"
    reply = ask(measure=table(names, COUNT, COUNT % 2, *[NOISE] * 3, ROWS), burn_in=2)
    assert np.array_equal(reply.values, ROWS[4:]) and reply.row_chains == [0, 1] * 4


def test_log_weights():
    for shift in (0, -5000, 5000):
        path = table("a,b,.log_weight,.draw", ROWS, np.log(WEIGHTS) + shift, COUNT + 1)
        reads(path, ROWS, "exponential of column 3")
        weighs(path, WEIGHTS)
    weighs(
        path + "," + table("a,b,.log_weight", [[1, 2, -np.inf]], name="b.csv"), np.r_[WEIGHTS, 0]
    )
    weighs(path, np.ones(12), weight_column="none")
    weighs(table("a,b,logwt", ROWS, np.log(WEIGHTS)), WEIGHTS, weight_column="logwt")
    refuses("all zero", measure=table("a,.log_weight", [[1, -np.inf]]))
    refuses("column 2", measure=table("a,.log_weight", [[1, np.inf]]))


def test_stans_warm_up_is_dropped():
    saved_by_cmdstan = ["num_warmup = 9", "save_warmup = true", "thin = 2"]
    for settings in (saved_by_cmdstan, ["warmup=1000", "save_warmup=1"], []):
        reads(stan(settings), ROWS[5:], "warm-up, the first 5 rows")
    reads(stan(saved_by_cmdstan, mark=""), ROWS[5:], "the first 5 rows")
    reads(stan([*saved_by_cmdstan, "algorithm = fixed_param"], mark=""), ROWS, "lp__")
    reads(stan(["num_warmup = 5", "save_warmup = 0 (Default)"], mark=""), ROWS, "lp__")
    text = Path(stan(saved_by_cmdstan)).read_text()
    for burn_in, first in ((2, 5), (5, 5), (7, 7)):
        reads("points.csv", ROWS[first::3], "lp__", burn_in=burn_in, thin=3)
    reads("points.csv", np.c_[NOISE, ROWS], "as stored", as_stored=1)
    reads("points.csv," + table("a,b", ROWS, name="b.csv"), np.r_[ROWS[5:], ROWS], "warm-up")
    reads(saved(text.replace("lp__,a,b", '"lp__","a","b"\n-,m,s')), ROWS[5:], "the first 5 rows")
    run("sample", "-", "-n", 7, "-o", "out.npy", input=text)
    assert np.array_equal(np.load("out.npy"), ROWS[5:])
    refuses("a warm-up of 20 steps leaves none", array=stan(["warmup=20", "save_warmup=1"], ""))


def test_the_mean_of_stans_variational_output_is_no_draw():
    densities = np.r_[0, NOISE[1:]]
    reads(
        table("lp__,log_p__,log_g__,a,b", 0 * COUNT, densities, densities, ROWS), ROWS[1:], "mean"
    )
    reads(table("lp__,log_p__,log_g__,a,b", 0 * COUNT, NOISE, NOISE, ROWS), ROWS, "skipping")


def test_paramnames_name_a_chain():
    text = lines(WEIGHTS, NOISE, ROWS, separator="  ")
    for root, endings in (
        ("run", (".txt", "_1.txt", ".12.txt", "_equal_weights.txt")),
        ("2020-01-01_5000_", ("_3.txt",)),
    ):
        saved("omega   \\Omega_b h^2\n\nH0*\tH_0\n", root + ".paramnames")
        for ending in endings:
            reply = ask(measure=saved(text, root + ending))
            assert np.array_equal(reply.values, ROWS) and reply.names == ["omega", "H0"]
            weighs(root + ending, WEIGHTS)
    reads(saved(gzip.compress(text.encode()), "run_2.txt.gz"), ROWS[:, 1], "weighing", columns="H0")
    reads("run_1.txt", ROWS, columns="3-", weight_column=1)
    reads(
        saved(text, "run_dead-birth.txt"), np.c_[WEIGHTS, NOISE, ROWS], "3 (logL), 4 (logL_birth)"
    )
    reads(saved(text, "other_1.txt"), np.c_[WEIGHTS, NOISE, ROWS])
    reads(saved(lines(NOISE, ROWS), "run_3.txt"), np.c_[NOISE, ROWS], "does not fit these 3")


def test_coda_is_turned_into_a_table():
    for names in (("jags.out", "jags.ind"), ("coda1.txt", "codaIndex.txt"), ()):
        reply = ask(measure=coda(*names))
        assert np.array_equal(reply.values, ROWS) and reply.names == ["mu", "theta[1,2]"]
    reads("CODAchain1.txt", ROWS[:, 0], columns="2")
    coda("CODAchain2.txt")
    reply = ask(measure="CODAchain*.txt", burn_in=10)
    assert np.array_equal(reply.values, ROWS[[10, 11, 10, 11]]) and reply.chains == 2
    refuses("kept at different iterations", array=coda(later=1))
    reads("CODAchain1.txt", ROWS[:, 1], columns="3")
    refuses("has 2 lines, but CODAindex.txt lists 24", array=saved("1 .5\n2 .5\n", coda()))
    refuses("CODAchain1.txt: line 2", array=saved("1 .5\n2 NA\n", coda()))
    saved("a list of my runs\n", "index.txt")
    reads(saved(lines(ROWS, separator=" "), "chain1.txt"), ROWS)


def test_a_line_of_units_is_neither_a_row_nor_the_names():
    for units in ("-,-", "m,s", ",s", "[m],-"):
        reply = ask(measure=table("a,b\n" + units, ROWS))
        assert np.array_equal(reply.values, ROWS) and reply.names == ["a", "b"], units
    assert ask(measure=table("place,place\na,b", ROWS)).names == ["a", "b"]
    refuses("missing value", array=table("a,b\nNA,NA", ROWS))


def test_a_doubtful_column_is_read_and_its_notice_tells_how_to_drop_it():
    by_name = "log_likelihood log_prior logl lnprob logProb_y[2] log_lik.1 potential_energy "
    by_name += "treeLikelihood deviance chi2_CMB weights logwt sample_weight diverging accept_prob"
    cases = [(name, NOISE) for name in by_name.split()]
    cases += [(name, WEIGHTS) for name in ("iteration", "mcmc_iter", "Gen", "chain_id")]
    cases += [("k", values) for values in (COUNT, 50 * COUNT + 7, COUNT / 8)]
    for place, (name, values) in enumerate(cases):
        names = ["a", "b"]
        names.insert(place % 3, name)
        columns = np.insert(ROWS, place % 3, values, axis=1)
        reads(table(",".join(names), columns), columns, f"column {place % 3 + 1} ({name})")
        reads("points.csv", ROWS, columns=ask(array="points.csv").notices[0].split()[-1])
    steps = np.c_[RNG.normal(size=40), np.arange(40) // 2 % 10]
    reads(saved(lines(steps)), steps, "column 2, though")
    reads(table("beta[1],weight[2],w,state", ROWS, ROWS), np.c_[ROWS, ROWS])
    names = (
        "#cosmological_parameters--h0\tcosmological_parameters--w\tpost\n#sampler=emcee\n#a\tb\tc"
    )
    reads(table(names, ROWS, NOISE), np.c_[ROWS, NOISE], "3 (post)")


def test_a_job_of_release_1_1_keeps_the_numbers_that_it_read():
    saved("a\nb\n", "run.paramnames")
    cases = [
        (stan(["save_warmup = 1"], name="stan.csv"), ROWS),
        (table("a,b,.log_weight,.draw", ROWS, NOISE, COUNT), np.c_[ROWS, NOISE]),
        (table("Gen\tLnL\ta\tb", COUNT, NOISE, ROWS, name="a.p"), np.c_[COUNT, NOISE, ROWS]),
        (saved(lines(WEIGHTS, NOISE, ROWS), "run_1.txt"), np.c_[WEIGHTS, NOISE, ROWS]),
        (coda(), np.c_[np.r_[COUNT, COUNT] + 1001, ROWS.T.ravel()]),
    ]
    for path, expected in cases:
        assert np.array_equal(ask(origin=f"name={path}&heeds=1").values, expected)
        today = ask(measure=path)
        assert ask(origin=today.origin).fingerprint == today.fingerprint


probing.main()

from suitstat.multispecies.model import Options
from suitstat.multispecies.msvpa import solve_dataset
from suitstat.replicates import Replication
from suitstat.verdict.judgement import compare, reach_verdict
from suitstat.verdict.noise import Noise

SEA = {"years": range(2001, 2006), "stomach_years": [2001, 2003, 2005]}


def quick_verdict(data, margin=5, **options):
    """The verdict of assess_stability, without the rest of the study."""
    model, solution = solve_dataset(data, Options(**options))
    noise = Noise.of(model.diets, None)
    comparison, _ = compare(model, solution, noise, model.diets.eaters["year"].to_numpy() > 0)
    return reach_verdict(model, solution, noise, comparison, margin, Replication(199), sensitivity=False)

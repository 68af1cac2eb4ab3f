"""The equations that the field publishes, put together at random from their usual parts.

Each parameter has a range, for densities and rates near 1, and a dimension such as "x/y/t".
"""

from dataclasses import dataclass, field
from itertools import pairwise
from random import Random

PARAMETERS = {
    "r": (0.5, 2, "1/t"),
    "K": (1, 5, "{x}"),
    "A": (0.05, 0.4, "{x}"),
    "theta": (0.5, 3, "1"),
    "k": (0.2, 5, "1/{y}"),
    "m": (0.05, 0.3, "1/t"),
    "a": (0.5, 2, "{x}/{y}/t"),
    "b": (0.5, 2, "1/{y}/t"),
    "s": (0.3, 1, "{x}**0.5/{y}/t"),
    "h": (0.15, 1, "{x}"),
    "i": (1, 6, "{x}"),
    "w": (0.1, 1.5, "{x}/{y}"),
    "v": (0.05, 1, "1/{y}"),
    "e": (0.4, 0.9, "{y}/{x}"),
    "d": (0.06, 0.4, "1/t"),
    "c": (0.02, 0.3, "1/{y}/t"),
    "E": (0.02, 0.3, "1/t"),
    "H": (0.005, 0.1, "{x}/t"),
    "L": (0.1, 0.8, "{x}"),
    "g": (0.1, 1, "1/t"),
    "B": (0.5, 4, "1/t"),
    "eps": (0.05, 0.9, "1"),
    "P": (2, 20, "t"),
    "tau": (0.3, 3, "t"),
    "D": (0.01, 1, "length**2/t"),
}
GROWTH = {
    "logistic growth": "{r}*{x}*(1 - {crowd}/{K})",
    "strong Allee effect": "{r}*{x}*(1 - {crowd}/{K})*({x} - {A})/{K}",
    "weak Allee effect": "{r}*{x}*(1 - {crowd}/{K})*{x}/({x} + {A})",
    "theta-logistic growth": "{r}*{x}*(1 - ({crowd}/{K})^{theta})",
    "fear": "{r}*{x}/(1 + {k}*{y}) - {m}*{x} - {r}*{x}*{crowd}/{K}",
    "Ricker births": "{B}*{crowd}*exp(-{crowd}/{K}) - {m}*{x}",
}
RESPONSES = {
    "Holling I": "{b}*{x}*{y}",
    "Holling II": "{a}*{x}*{y}/({h} + {x})",
    "Holling III": "{a}*{x}^2*{y}/({h}^2 + {x}^2)",
    "Holling IV": "{a}*{x}*{y}/({h} + {x} + {x}^2/{i})",
    "Ivlev": "{a}*(1 - exp(-{x}/{h}))*{y}",
    "Beddington–DeAngelis": "{a}*{x}*{y}/({h} + {x} + {w}*{y})",
    "Crowley–Martin": "{a}*{x}*{y}/(({h} + {x})*(1 + {v}*{y}))",
    "ratio-dependent": "{a}*{x}*{y}/({x} + {w}*{y})",
    "square root": "{s}*sqrt({x})*{y}",
}
HARVESTS = {
    "proportional harvest": "{E}*{x}",
    "saturating harvest": "{H}*{x}/({L} + {x})",
    "constant harvest": "{H}",
    "harvest above a threshold": "{E}*max(0, {x} - {L})",
}
INCIDENCE = {
    "mass-action incidence": "{b}*{x}*{y}",
    "saturating incidence": "{b}*{x}*{y}/(1 + {v}*{y})",
    "standard incidence": "{B}*{x}*{y}/({everyone})",
}
SEASONS = {
    "smooth seasons": "(1 + {eps}*sin(2*pi*t/{P}))",
    "switched seasons": "(1 + {eps}*heaviside({P}/2 - mod(t, {P})))",
    "pulsed seasons": "(1 + 10*{eps}*exp(50*(cos(2*pi*t/{P}) - 1)))",
}


@dataclass
class Structure:
    """Equations without numbers. `parameters` holds each name's range and dimension."""

    random: Random
    equations: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, tuple[float, float, str]] = field(default_factory=dict)
    diffusion: dict[str, str] = field(default_factory=dict)
    features: list[str] = field(default_factory=list)
    one_unit: bool = False
    closed: bool = False

    def chance(self, share):
        return self.random.random() < share

    def choose(self, options):
        self.features.append(self.random.choice(list(options)))
        return options[self.features[-1]]

    def write(self, template, x, y=None, tag="", **texts):
        """Fill in a template for species x and y. Its parameters' names end in `tag`."""
        roles = {"x": x, "y": y or x}
        names = {name: name + tag for name in PARAMETERS if f"{{{name}}}" in template}
        for name, tagged in names.items():
            low, high, dimension = PARAMETERS[name]
            self.parameters[tagged] = low, high, dimension.format(**roles)
        shown = {role: texts.pop(f"as_{role}", name) for role, name in roles.items()}
        return template.format(**names, **shown, **texts)

    def gain(self, species, term):
        before = self.equations.get(species)
        self.equations[species] = f"{before} + {term}" if before else term

    def lose(self, species, term):
        self.equations[species] += f" - {term}"

    def move(self, source, target, term):
        self.lose(source, term)
        self.gain(target, term)

    def delays(self, *places):
        """None, one or two of the places get a delay. Returns the delay's name for each."""
        count = self.random.choice([0, 0, 0, 1, 1, 2])
        chosen = self.random.sample(places, min(count, len(places)))
        self.features += [f"{place} delay" for place in chosen]
        return {place: self.write("{tau}", "", tag=str(n)) for n, place in enumerate(chosen, 1)}

    def season(self):
        """A factor that varies with the time of year, or nothing."""
        return self.write(self.choose(SEASONS), "") + "*" if self.chance(0.15) else ""

    def eat(self, x, y, tag, lags, responses=RESPONSES, season=""):
        """Species y eats x, and turns it into young."""
        response = self.choose(responses)
        hunters = past(y, lags.get("hunting"))
        self.lose(x, season + self.write(response, x, y, tag, as_y=hunters))
        food = past(x, lags.get("gestation") or lags.get("maturation"))
        parents = past(y, lags.get("maturation") or lags.get("gestation"))
        births = self.write("{e}*" + response, x, y, tag, as_x=food, as_y=parents)
        if "maturation" in lags:
            births += self.write(f"*exp(-{{d}}*{lags['maturation']})", y, tag=tag)
        self.gain(y, season + births)

    def die(self, y, tag, lags):
        self.lose(y, self.write("{d}*{y}", y, tag=tag))
        if "crowding" in lags or self.chance(0.3):
            crowd = past(y, lags.get("crowding"))
            self.lose(y, self.write("{c}*{y}*{crowd}", y, tag=tag, crowd=crowd))

    def grow(self, x, y, tag, lags, season=""):
        crowd = past(x, lags.get("growth"))
        self.gain(x, season + self.write(self.choose(GROWTH), x, y, tag, crowd=crowd))

    def harvest(self):
        if self.chance(0.3):
            species = self.random.choice(list(self.equations)[:2])
            self.lose(species, self.write(self.choose(HARVESTS), species, tag="0"))


def past(species, lag):
    return f"{species}(t - {lag})" if lag else species


def predator_and_prey(model):
    lags = model.delays("growth", "gestation", "maturation", "hunting", "crowding")
    seasons = [model.season(), ""]
    model.random.shuffle(seasons)
    model.grow("x", "y", "", lags, seasons[0])
    model.eat("x", "y", "1", lags, season=seasons[1])
    model.die("y", "1", lags)
    model.harvest()


def leslie_gower(model):
    lags = model.delays("growth", "crowding")
    model.grow("x", "y", "", lags, model.season())
    model.lose("x", model.write(model.choose(RESPONSES), "x", "y", "1"))
    food = model.random.choice(["{x}", "({x} + {A})"])
    growth = "{g}*{y}*(1 - {w}*{crowd}/" + food + ")"
    model.gain("y", model.write(growth, "x", "y", "2", crowd=past("y", lags.get("crowding"))))
    model.harvest()


def food_chain(model):
    predator_and_prey(model)
    model.eat("y", "z", "2", {})
    model.die("z", "2", {})


def chain_of_four(model):
    food_chain(model)
    model.eat("z", "u", "3", {})
    model.die("u", "3", {})


def omnivory(model):
    food_chain(model)
    model.eat("x", "z", "3", {})


def two_predators(model):
    predator_and_prey(model)
    model.eat("x", "z", "2", {})
    model.die("z", "2", {})


def two_prey(model):
    predator_and_prey(model)
    model.grow("z", "y", "2", {})
    model.eat("z", "y", "2", {})
    model.lose("x", model.write("{c}*{x}*{y}", "x", "z", "3"))
    model.lose("z", model.write("{c}*{x}*{y}", "z", "x", "4"))


def epidemic(model):
    stages = model.random.choice(["SI", "SIR", "SEIR"])
    lags, season = model.delays("incubation", "awareness"), model.season()
    model.one_unit = True
    model.equations = {"S": model.write("{d}*{K}", "S")} | dict.fromkeys(stages[1:], "")
    contact = model.choose(INCIDENCE)
    if "awareness" in lags:
        contact += "*exp(-{k}*" + past("I", lags["awareness"]) + ")"

    def infections(lag):
        everyone = " + ".join(past(stage, lag) for stage in stages)
        texts = {"as_x": past("S", lag), "as_y": past("I", lag), "everyone": everyone}
        return season + model.write(contact, "S", "I", **texts)

    model.lose("S", infections(None))
    model.gain(stages[1], infections(lags.get("incubation")))
    for source, target in pairwise(stages[1:]):
        model.move(source, target, model.write("{g}*{x}", source, tag=source))
    for stage in stages:
        model.lose(stage, f"d*{stage}")


def closed_epidemic(model):
    model.one_unit = model.closed = True
    contact = model.write(model.choose(INCIDENCE), "S", "I", everyone="S + I + R")
    model.gain("S", model.write("{d}*{x}", "R"))
    model.move("S", "I", model.season() + contact)
    model.move("I", "R", model.write("{m}*{x}", "I"))
    model.lose("R", "d*R")


def infected_prey(model):
    lags = model.delays("gestation", "crowding")
    model.one_unit = True
    model.gain("S", model.season() + model.write("{r}*S*(1 - (S + I)/{K})", "S"))
    model.move("S", "I", model.write(model.choose(INCIDENCE), "S", "I", everyone="S + I"))
    model.lose("I", model.write("{m}*I", "I"))
    model.eat("I", "y", "1", lags)
    model.die("y", "1", lags)


def chemostat(model):
    lags = model.delays("gestation", "maturation")
    model.gain("N", model.write("{d}*({inflow}{K} - N)", "N", inflow=model.season()))
    model.eat("N", "x", "1", lags, {name: RESPONSES[name] for name in ("Holling II", "Holling IV")})
    model.lose("x", "d*x")
    if model.chance(0.6):
        model.eat(model.random.choice("Nx"), "y", "2", {})
        model.lose("y", "d*y")


def closed_plankton(model):
    model.one_unit = model.closed = True
    grazing = model.write(model.choose(RESPONSES), "x", "y", "2")
    model.gain("N", model.write("{m}*x + {d}*y", "x") + f" + {grazing}/2")
    model.move("N", "x", model.season() + model.write(RESPONSES["Holling II"], "N", "x", "1"))
    model.lose("x", f"m*x - {grazing}")
    model.gain("y", f"{grazing}/2 - d*y")


FAMILIES = [
    *[predator_and_prey] * 7,
    *[leslie_gower, food_chain, epidemic, chemostat] * 2,
    *[chain_of_four, omnivory, two_predators, two_prey],
    *[closed_epidemic, infected_prey, closed_plankton],
]


def structure(number):
    model = Structure(Random(f"structure {number}"))
    family = model.random.choice(FAMILIES)
    model.features.append(family.__name__.replace("_", " "))
    family(model)
    if model.chance(0.1 if "tau1" in model.parameters else 0.4):
        model.features.append("diffusion")
        model.diffusion = {name: model.write("{D}", name, tag=name) for name in model.equations}
    return model

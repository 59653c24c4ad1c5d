"""One group's answers, in words."""

import math

from sislib.display._answers import MAX_CLEAN, MAX_INSPECTIONS, Answers, look_ahead_time
from sislib.display._markup import Markup, grid, join, tag
from sislib.display._settings import Settings
from sislib.display._wording import chance, counted, inspections, percent, rounded


def overview(groups: list[Answers], settings: Settings) -> Markup:
    header = ["Group", "As of", "Infected", "Time until free", "Clean run needed", "Inspect every"]
    rows = [overview_row(group, settings) for group in groups]
    key = (
        "Brackets give a 90% range. A group is as likely to be free before the time shown as after "
        "it. The clean run is the number of inspections in a row with no positive that makes you "
        f"{percent(settings.confidence)} sure that it is free. The last column depends on the "
        "costs stated under each group."
    )
    if "delay_cost" not in settings.given:
        key += " Those are placeholders until you set your own."
    if len({row[1] for row in rows}) == 1:
        key = f"As of {rows[0][1]}. {key}"
        for line in (header, *rows):
            del line[1]
    return join(grid(header, rows), tag("p", key, class_="aside"))


def overview_row(group: Answers, settings: Settings) -> list[str]:
    calendar = settings.calendar
    count = time = clean = gap = "withheld"
    if group.count:
        low, middle, high = group.count
        count = f"{middle} of {group.size}" + f" ({low} to {high})" * (low < high)
    if group.clear:
        time, clean, gap = "all clear", "–", "–"
    elif group.time_left:
        early, time, late = map(calendar.roughly, group.time_left)
        if math.isfinite(group.time_left[1]):
            if early.split()[-1] == late.split()[-1] and math.isfinite(group.time_left[2]):
                early = early.split()[0]
            time += f" ({early} to {late})"
        time += ", if not free yet" * maybe_free(group)
    if group.best_confidence is not None:
        clean = str(group.clean_needed or "out of reach")
    if group.plan is not None:
        gap = calendar.exactly(group.plan["interval"][group.plan["recommended"].argmax()])
    return [group.name, calendar.moment(group.last_time), count, time, clean, gap]


def maybe_free(group: Answers) -> bool:
    return group.free is not None and group.free >= 0.01


def questions(group: Answers, settings: Settings) -> Markup:
    parts = {
        "How many are infected?": infected_now(group, settings),
        "How long until it is over?": time_left(group, settings),
        "When can we give the all-clear?": all_clear(group, settings),
        "How often should we inspect?": how_often(group, settings),
        "What would control measures buy?": measures(group, settings),
    }
    items = [join(tag("dt", asked), tag("dd", said)) for asked, said in parts.items() if said]
    flags = [tag("p", tag("strong", "Withheld. "), why, class_="flag") for why in group.withheld]
    return join(tag("dl", *items), *flags)


def answer(short: str, *rest: str) -> Markup:
    return tag("p", tag("strong", short), " ", *rest)


def infected_now(group: Answers, settings: Settings) -> str:
    found = (
        f"The last inspection ({settings.calendar.moment(group.last_time)}) found "
        f"{group.last_positive} positive of {group.last_tested} tested"
    )
    if group.free is None:
        return answer("The true number is withheld.", f"{found}.")
    low, middle, high = group.count
    if group.exact:
        return answer(f"{middle} of {group.size}.", f"{found}.")
    spread = f" (90% range: {low} to {high})" * (low < high)
    return answer(
        f"{'About' if middle and low < high else 'Probably'} {middle} of {group.size}{spread}.",
        f"{found}. This estimate allows for anyone untested and for test errors. The chance that "
        f"nobody is infected is {chance(group.free)}.",
    )


def time_left(group: Answers, settings: Settings) -> str:
    if not group.time_left:
        return ""
    calendar = settings.calendar
    early, middle, late = map(calendar.roughly, group.time_left)
    if math.isinf(group.time_left[1]):
        short = "It is unlikely to end by itself."
        text = f"At these rates it would probably last {middle}."
        if math.isfinite(group.time_left[0]):
            text += f" There is a 1 in 20 chance that it ends within {early}."
    else:
        short = f"{'If infection remains, about' if maybe_free(group) else 'About'} {middle}."
        date = calendar.moment(group.last_time + round(group.time_left[1]))  # as the days are
        text = (
            f"It is as likely to end before {date if calendar.origin else 'that'} as after. "
            f"The 90% range is {early} to {late}."
        )
    if not group.inspections_left or math.isinf(group.inspections_left[0]):
        return answer(short, text)
    few, usual, many = (inspections(k, MAX_INSPECTIONS) for k in group.inspections_left)
    about = "about " * math.isfinite(group.inspections_left[1])
    visits = (
        f"Inspecting every {calendar.exactly(settings.interval)}, expect {about}{usual} further "
        f"inspection{'s' * (usual != '1')} (90% range: {few} to {many}), up to the first at which "
        "nobody is infected."
    )
    return join(answer(short, text), tag("p", visits))


def all_clear(group: Answers, settings: Settings) -> str:
    wanted, gap = percent(settings.confidence), settings.calendar.exactly(settings.interval)
    if group.clear:
        text = f"The chance that the group was free at that inspection is at least {wanted}."
        if group.exact:
            text = "Everyone tested negative. This rests on the test missing no case."
        if group.relapse is not None:
            text += (
                f" Infection can come back: the chance of cases {gap} later is "
                f"{chance(group.relapse)}."
            )
        return answer("Already, as of the last inspection.", text)
    if group.best_confidence is None:
        return ""
    who = "everyone" if group.sample == group.size else f"{group.sample} of the {group.size}"
    design = f"testing {who} every {gap}"
    if group.clean_needed is None:
        best = percent(math.floor(1000 * group.best_confidence) / 1000)
        return answer(
            f"Not with {wanted} confidence.",
            f"When {design}, no run of up to {MAX_CLEAN} clean inspections makes you more than "
            f"{best} sure. Test more people, test more often, or use a more sensitive test.",
        )
    text = (
        f"If {'the next inspection finds' if group.clean_needed == 1 else 'the next ones all find'}"
        f" no positive, {design}, you can be at least {wanted} sure that the group is free. If a "
        "positive turns up, add it to the sheet and make the report again."
    )
    if (alarm := 1 - settings.specificity**group.sample) >= 0.1:
        text += (
            " Even in a free group, the chance that an inspection gives a false positive is "
            f"{chance(alarm)}."
        )
    run = " in a row" * (group.clean_needed > 1)
    return answer(f"After {counted(group.clean_needed, 'clean inspection')}{run}.", text)


def how_often(group: Answers, settings: Settings) -> str:
    if group.plan is None:
        return ""
    calendar, plan = settings.calendar, group.plan
    best = int(plan["recommended"].argmax())
    costs = (
        f"an inspection costs {rounded(settings.inspection_cost, 3)}, and each {calendar.noun} of "
        f"not knowing that the outbreak has ended costs {rounded(settings.delay_cost, 3)}"
    )
    if plan["missed"].any():
        costs += f"; an end that is never seen costs {rounded(settings.miss_cost, 3)}"
    text = f"This is the cheapest way to notice the end, if {costs}."
    if "delay_cost" not in settings.given:
        text += " The cost of delay is a placeholder: set your own before you act on this."
    if group.clean_needed and plan["interval"][best] != settings.interval:
        text += f" The answers above are for every {calendar.exactly(settings.interval)}."
    edge = {0: ", or more often", len(plan) - 1: ", or less often"}.get(best, "")
    header = ["Every", "Inspections", "End seen late by", "No end ever seen", "Cost"]
    rows = [
        [
            calendar.exactly(row.interval),
            rounded(row.inspections),
            calendar.roughly(row.delay) if row.delay > row.interval / 1000 else "almost 0",
            chance(row.missed),
            rounded(row.cost, 3),
        ]
        for row in plan.itertuples()
    ]
    rows[best] = [tag("strong", text) for text in rows[best]]
    if not plan["missed"].any():
        for line in (header, *rows):
            del line[3]
    scope = (
        f"Averages over the next {calendar.exactly(settings.horizon)}"
        f"{', if infection remains' * maybe_free(group)}. Finding cases in order to treat or "
        "isolate them is not priced, and may call for more inspections."
    )
    if plan["missed"].any():
        scope += " The delay can exceed the interval, as an outbreak may end and restart unseen."
    return join(
        answer(f"Every {calendar.exactly(plan['interval'][best])}{edge * (len(plan) > 1)}.", text),
        grid(header, rows),
        tag("p", scope, class_="aside"),
    )


def measures(group: Answers, settings: Settings) -> str:
    if not group.measures:
        return ""
    calendar = settings.calendar
    later = f"Average infected after {calendar.exactly(look_ahead_time(settings))}"
    timed = ["Typical time until free" + ", if not free yet" * maybe_free(group)]
    shortest = min(median or math.inf for median, _ in group.measures.values())
    rows = [
        [label, *([] if median is None else [calendar.roughly(median, shortest)]), f"{mean:.1f}"]
        for label, (median, mean) in group.measures.items()
    ]
    return grid(["From now on", *([] if group.clear else timed), later], rows)

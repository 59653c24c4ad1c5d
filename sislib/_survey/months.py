"""The names of the months. Not the calendar module's, which follow the computer's locale."""

from functools import lru_cache

from .cells import unaccented

_ENGLISH = "january february march april may june july august september october november december"
# A slash parts the forms of one month. Any start of three letters or more is an abbreviation.
_OTHERS = (
    "januar/jänner februar/feber märz/maerz/mrz april mai juni juli august september oktober "
    "november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre "
    "diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart/mrt april mei juni juli augustus september oktober november december",
    "januari februari mars/marts april maj juni juli augusti september oktober november desember",
    "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta "
    "syyskuuta lokakuuta marraskuuta joulukuuta",
    "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maja czerwiec/czerwca "
    "lipiec/lipca sierpień/sierpnia wrzesień/września października listopada grudzień/grudnia",
    "leden/ledna února březen/března duben/dubna květen/května červen/června červenec/července "
    "srpen/srpna září říjen/října listopadu prosinec/prosince",
    "január február március április május június július augusztus szeptember október november "
    "december",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie "
    "decembrie",
    "ιανουάριος/ιανουαρίου φεβρουάριος/φεβρουαρίου μάρτιος/μαρτίου απρίλιος/απριλίου μάιος/μαΐου "
    "ιούνιος/ιουνίου ιούλιος/ιουλίου αύγουστος/αυγούστου σεπτέμβριος/σεπτεμβρίου "
    "οκτώβριος/οκτωβρίου νοέμβριος/νοεμβρίου δεκέμβριος/δεκεμβρίου",
    "январь/января февраль/февраля марта апрель/апреля май/мая июнь/июня июль/июля августа "
    "сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря",
    "січень/січня лютий/лютого березень/березня квітень/квітня травень/травня червень/червня "
    "липень/липня серпень/серпня вересень/вересня жовтень/жовтня листопада грудень/грудня",
)


@lru_cache(maxsize=1)
def _spellings() -> dict[str, int]:
    """Map each spelling to its month, or to 0 if it begins two, as "jui" does."""
    starts: dict[str, int] = {}
    whole = {}
    for language in _OTHERS:
        for number, forms in enumerate(unaccented(language).split(), 1):
            for name in forms.split("/"):
                whole[name] = number
                for start in (name[:end] for end in range(3, len(name))):
                    starts[start] = number if starts.get(start, number) == number else 0
    english = enumerate(_ENGLISH.split(), 1)
    return starts | whole | {name[:end]: k for k, name in english for end in range(3, 10)}


def month(word: str) -> int:
    """Return the number of the month that a word names, or 0."""
    return 0 if word.isdecimal() else _spellings().get(unaccented(word), 0)

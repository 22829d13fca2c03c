"""What a column of a shop's table gives, by its heading, in English and other usual languages."""

import re
import unicodedata
from functools import lru_cache

from sbo.tables import heading_unit, plain_heading, time_unit

_PER_PIECE = re.compile(
    r" ?(?:/|\b(?:per|pro|je|por|par) ) ?"
    r"(?:pieces?|pcs?|parts?|units?|items?|ea|each|st(?:ü|ue)ck|stk|pieza|unidad|pièce|pezzo)\b\.?"
    r"| each\b",
    re.IGNORECASE,
)
_PER_JOB = re.compile(r" ?(?:/|\bper ) ?(?:job|order|lot|batch)\b", re.IGNORECASE)
_NUMBERED = ("", " name", " id", " no", " nr", " number", " code")


def listed(text: str) -> tuple[str, ...]:
    """The headings in a text that has commas between them."""
    return tuple(" ".join(each.split()) for each in text.split(","))


def _numbered(text: str) -> tuple[str, ...]:
    return tuple(name + ending for name in listed(text) for ending in _NUMBERED)


JOBS = _numbered("job, jobs")
ORDERS = _numbered(
    """order, orders, wo, work order, works order, workorder, production order, prod order,
    shop order, manufacturing order, mo, auftrag, auftrags, auftragsnummer, auftragsnr,
    fertigungsauftrag, commande, ordre, orden, pedido, ordine, commessa, ordem, zlecenie"""
)
PRODUCTS = _numbered(
    """product, part, item, sku, article, artikel, artikelnummer, teil, produkt, produit, producto,
    pieza, articolo, prodotto, produto"""
)
IDS = listed("name, id, no, nr, number")
MACHINES = _numbered(
    "machine, machines, maschine, maquina, macchina, maszyna, maskin, equipment, anlage"
)
WORK_CENTERS = _numbered(
    """resource, work center, work centre, workcenter, workcentre, work ctr, wc, station,
    workstation, arbeitsplatz, ressource, poste, poste de charge, recurso, centro de trabajo,
    centro di lavoro"""
)
RUN_TIMES = listed("run, run time, runtime, running time, laufzeit")
CYCLE_TIMES = listed("cycle, cycle time, zykluszeit, temps de cycle, tiempo de ciclo, tempo ciclo")
_PIECE_TIMES = (*CYCLE_TIMES, *listed("unit time, piece time, stuckzeit, stueckzeit, te"))
_TIMES = listed(
    """time, duration, processing time, process time, run time, proc time, operation time, op time,
    machining time, machine time, dauer, zeit, bearbeitungszeit, duree, temps, tiempo, duracion,
    tempo, durata, duracao, czas, tijd, tid"""
)
_LIMITS = {
    "least time": "min, minimum, low, least, shortest, optimistic, best, a1",
    "time": "mode, modal, likely, most likely, typical, usual, a2",
    "greatest time": "max, maximum, high, greatest, longest, pessimistic, worst, a3",
}
_HEADINGS = {
    "job": (*JOBS, *ORDERS, *PRODUCTS, *IDS),
    "machine": (*MACHINES, *WORK_CENTERS),
    "operation": listed(
        """operation, op, task, operation name, op name, activity, process, operation id, op id,
        task id, oper, vorgang, arbeitsgang, operacion, operazione, operacao"""
    ),
    "step": listed(
        """step, sequence, seq, position, operation no, op no, step no, operation number, stage,
        op seq, operation seq, operation sequence, oper no, seq no, sequence no, step number,
        schritt, folge, reihenfolge, etape, paso, secuencia, fase"""
    ),
    "time": (*_TIMES, *RUN_TIMES, *_PIECE_TIMES, "hours", "minutes", "stunden", "minuten"),
    "set-up time": listed(
        """setup, set up, setup time, set up time, rustzeit, ruestzeit, rusten, reglage,
        temps de reglage, preparacion, tiempo de preparacion, attrezzaggio, fixed setup,
        fixed set up, fixed setup time, fixed set up time, fixed time"""
    ),
    "total": listed("total, sum, total time, total hours, summe, gesamt, gesamtzeit, totale"),
    "quantity": listed(
        """quantity, qty, pcs, pieces, order qty, order quantity, qty ordered, quantity ordered,
        lot size, batch size, menge, stuck, stueck, stk, stuckzahl, stueckzahl, anzahl, losgrosse,
        auftragsmenge, quantite, qte, cantidad, piezas, quantita, pezzi, quantidade, aantal, antal,
        ilosc"""
    ),
    "due date": listed(
        """due, due date, duedate, due time, deadline, due1, due 1, d1, due min, wanted, due wanted,
        due by, needed by, need date, need by, required by, required date, date required, date due,
        delivery date, promise date, promised date, ship date, ship by, termin, liefertermin,
        lieferdatum, fallig, falligkeit, echeance, date de livraison, fecha de entrega,
        fecha entrega, vencimiento, scadenza, data consegna, prazo"""
    ),
    "latest date": listed(
        "latest, latest date, due2, due 2, d2, due max, due latest, latest due, latest due date"
    ),
    "weight": listed("weight, weights, tardiness weight, gewichtung"),
    "release": listed(
        """release, release date, release time, ready, ready time, arrival, arrival time,
        earliest start, available from, freigabe, released, ready date, arrival date,
        earliest start date, not before"""
    ),
}
ROLES: dict[str, str] = {
    **{
        heading: role
        for role, words in _LIMITS.items()
        for word in listed(words)
        for time in _TIMES
        for heading in (word, f"{word} {time}", f"{time} {word}")
    },
    **{heading: role for role, headings in _HEADINGS.items() for heading in headings},
}
#: What a job has once, whichever table gives it.
JOB_FACTS = ("due date", "latest date", "release", "weight", "quantity")
_FAMILY = re.compile(
    r"(?:(?:set ?up|change ?over|product|part|item) )?(?:family|familie|famille|familia)"
    r"(?: name| id| code)?|(?:set ?up|change ?over) (?:group|class|type|code|key)"
    r"|rue?st(?:familie|gruppe)"
)
_MASS = re.compile(r"[(\[ _](?:kg|g|t|lbs?|tons?|tonnes?|oz)[)\]]?$", re.IGNORECASE)


def folded(text: str) -> str:
    """The text in lower case, and without accents."""
    letters = unicodedata.normalize("NFD", text.casefold())
    return unicodedata.normalize("NFC", "".join(x for x in letters if not unicodedata.combining(x)))


def words_of(heading: str) -> str:
    """Its folded words, without "per piece" or what stands in brackets at the end."""
    return folded(plain_heading(_bare(heading)))


def _bare(heading: str) -> str:
    return _PER_JOB.sub("", _PER_PIECE.sub("", heading[:300].replace("_", " ")))


def stem_of(heading: str) -> str:
    """Its words, as a known heading has them: "Run time in min" gives "run time"."""
    words = words_of(heading)
    first, _, last = words.rpartition(" ")
    if words in ROLES or not (first and time_unit(last)):
        return words
    return first.removesuffix(" in")


@lru_cache(maxsize=4096)
def role_of(heading: str) -> str | None:
    """What the column gives in a table of operations or of orders, if its heading is known."""
    stem = stem_of(heading)
    if time_unit(stem) and says_per_piece(heading):
        return "time"
    if stem.startswith("total ") and ROLES.get(stem.removeprefix("total ")) == "time":
        return ROLES.get(stem, "time")
    if ROLES.get(stem) == "weight" and _MASS.search(heading):
        return None
    return ROLES.get(stem)


def heads_families(heading: str) -> bool:
    """Whether it is like "family" or "set-up group"."""
    return bool(_FAMILY.fullmatch(words_of(heading)))


def unit_of(heading: str) -> str | None:
    """The unit of time that it names, also as in "min per piece"."""
    bare = _bare(heading)
    return heading_unit(bare) or (time_unit(bare) if bare != heading else None)


def says_per_piece(heading: str) -> bool:
    """Whether it holds words such as "per piece" or "/pc"."""
    return bool(_PER_PIECE.search(heading.replace("_", " ")))


def is_per_piece(heading: str) -> bool:
    """Whether it says that its times are for one piece."""
    return says_per_piece(heading) or stem_of(heading) in _PIECE_TIMES


def is_per_job(heading: str) -> bool:
    """Whether it says that its times are for all of a job's pieces."""
    return bool(_PER_JOB.search(heading.replace("_", " "))) or "total" in words_of(heading).split()

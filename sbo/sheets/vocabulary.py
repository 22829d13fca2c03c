# ruff: noqa: RUF001
"""Words that tell machines from attributes, and from what a model cannot take."""

from .headings import folded


class Words:
    """A list of words to look for, in any letter case and without accents.

    Each matches a whole word. With a star, "drill*" also matches "drilling", and "*ofen" matches
    "Härteofen".
    """

    def __init__(self, text: str) -> None:
        words = folded(text).split()
        self._whole = {word for word in words if "*" not in word}
        self._starts = tuple(word.strip("*") for word in words if word.endswith("*"))
        self._ends = tuple(word.strip("*") for word in words if word.startswith("*"))

    def __contains__(self, word: str) -> bool:
        return word in self._whole or word.startswith(self._starts) or word.endswith(self._ends)

    def any_in(self, words: str) -> bool:
        """Whether one of these folded words is among them."""
        return any(word in self for word in words.split())


MACHINE_WORDS = Words(
    """machin* station line cell stage step op operation process centre center robot bench
    saw* *saw cut cutting cutter shear* laser plasma waterjet punch* press presses pressing
    *press stamp* bend* brake form forming forg* cast casting mould* mold* extru* roll
    rolling lathe* turn turning mill* drill* bore boring tap tapping grind* hone honing
    deburr* polish* sand sanding sander blast* cnc edm vmc hmc cmm router plane planer weld*
    solder* braz* rivet* glu* assembl* fit fitting wash* clean* rins* degreas* paint* spray*
    prime primer coat* plating galvani* anodi* etch* oven* kiln* furnace* heat* harden*
    temper tempering anneal* quench* bake baking cure curing dry dryer drier drying cool*
    chill* freez* autoclave steril* ferment* brew* age ageing aging soak* proof* mix* blend*
    reactor tank fill* cap capping seal* label* print* pack packer packing packaging wrap*
    sew* stitch* dye* weav* knit* wind winding laminat* trim* fold* bind* haas mazak okuma
    dmg hermle trumpf amada doosan fanuc makino broach* ream* knurl* thread* hob hobbing lap
    lapping buff* tumbl* pickl* passivat* nitrid* carburi* sinter* varnish* lacquer* enamel*
    glaz* firing fire melt* smelt* pour* inject* blow* crimp* slit* emboss* engrav* marking
    bond* filter* filtration distil* granul* crush* sieve sort sorting sorter pick picking
    load loading unload* palleti* dispatch shipping cook* roast* fry* smok* pasteuri*
    incubat* matur* rest resting settl* bleach* spin spinning tanning iron ironing bath
    chamber booth tunnel conveyor coiler inspect* test testing tester check qc qa finish
    finishing prep burn smt reflow *maschine *anlage *ofen säge* *sägen schneiden zuschnitt
    stanz* *presse pressen biegen dreh* fräs* bohr* schleif* schweiß* lackier* härte* glüh*
    trockn* wasch* montage prüf* verpack* four scie sciage découpe coupe tour tournage
    fraisage perçage soudage soudure peinture séchage cuisson pliage assemblage emballage
    máquina horno sierra corte torno fresa* taladr* solda* pintura secado curado prensa
    montaje ensambl* embalaje macchina forno taglio tornio tornitura foratura saldatura
    verniciatura montaggio piec ugn zagen lassen печь резка сварка станок"""
)
QUANTITY_WORDS = Words(
    """quantity quantities qty qnty quant pcs pc pieces units parts count nos *menge stück
    stueck stk *stückzahl *anzahl losgr* quantité qté nombre cantidad cant piezas pzas uds
    unidades quantità qtà pezzi quantidade qtd qtde peças aantal stuks antal antall styck
    kpl määrä ilość szt sztuk* počet ks kusů množství darab db mennyiség adet miktar
    cantitate buc количество кол шт штук jumlah *数量* 件数 个数 個数 수량"""
)
#: Never a machine's, whatever else the heading holds.
MONEY_AND_HEAT = Words(
    """price prices cost costs value revenue profit margin sales eur euro usd gbp chf *preis
    *kosten wert umsatz prix coût valeur montant precio coste costo importe valor prezzo
    valore preço custo prijs pris kostnad hinta cena koszt wartość ár fiyat tutar preț harga
    цена стоимость *价 价格 价钱 金额 成本 価格 単価 金額 가격 단가
    temp temperature* *temperatur temperatura
    temperatuur lämpötila teplota hőmérséklet sıcaklık celsius fahrenheit degrees deg degc
    температура *温度* 온도"""
)
ATTRIBUTE_WORDS = Words(
    """id no nr num number code ref reference serial sku ean barcode rev revision version
    row customer client supplier vendor account invoice po zip postcode material family type
    category status note notes comment description date year month week length width height
    depth thickness diameter dia radius area volume mass weight density pressure speed rpm
    voltage humidity tolerance hardness kg lb lbs mm cm kw kwh percent pct discount *nummer
    kunde *datum *länge *breite *höhe *dicke *durchmesser *gewicht druck drehzahl numéro
    longueur largeur hauteur épaisseur poids código cliente fecha longitud largo ancho alto
    espesor diámetro peso codice lunghezza larghezza spessore comprimento largura lengte
    breedte vikt längd paino pituus waga długość kod hmotnost номер код вес масса длина *编号
    *番号 重量 长度"""
)
#: They bear on the schedule in a way that is not read, or they are a misspelt known heading.
SCHEDULE_WORDS = Words(
    """due deadline release setup setups changeover* wait waiting queue lag overlap move
    transport transfer teardown efficiency mtbf mttf mttr availability predecessor*
    precedence successor* *rüstzeit *wartezeit *liegezeit *transportzeit vorgänger"""
)
#: As a machine's heading, each is more likely something else.
UNLIKELY_MACHINES = Words(
    """priority prio priorität priorité prioridad priorità rank urgency importance penalty
    total batch lot size amount demand stock grade class colour color shift operators
    workers people rate yield scrap slack lead start end sequence seq position order
    tardiness lateness completion charge los größe lote taille tamaño pos per cavities
    kavitäten cavidades empreintes done complete completed remaining"""
)
DUE_WORDS = Words(
    "due deadline delivery needed required promised *termin liefer* livraison entrega"
)
ALTERNATIVE_WORDS = Words("alt alternat* backup eligible substitute ausweich* ersatz*")
#: Of a machine, a line or a product: they change how much can be made.
CAPACITY_WORDS = Words(
    """hours hrs capacity capacities shift shifts calendar speed rate throughput efficiency
    utilisation utilization performance yield scrap reject* rework machines count parallel
    copies qty quantity min minimum max maximum moq limit committed stock inventory backlog
    setup changeover* stunden *kapazität schicht* mindest* anzahl ausschuss *bestand
    rüstzeit capacité heures capacidad horas turnos mínimo máximo"""
)
RELIABILITY_WORDS = Words(
    """availability available uptime downtime oee reliability failure failures breakdown
    breakdowns mtbf mttf mttr repair *verfügbarkeit disponibilité disponibilidad
    disponibilità"""
)
#: In the name of a sheet.
FAILURE_SHEETS = Words(
    """failure failures breakdown breakdowns downtime stops reliability mtbf ausfälle
    störungen pannes averías fallos guasti"""
)
CALENDAR_SHEETS = Words(
    """calendar calendars shift shifts closure closures holiday holidays shutdown shutdowns
    availability capacity capacities *kalender schicht* calendrier calendario turnos"""
)
CLOSURE_SHEETS = Words(
    """closure closures closed closing closings holiday holidays shutdown shutdowns maintenance
    unavailable unavailability feiertage betriebsferien wartung sperrzeiten fermetures cierres"""
)
ORDER_SHEETS = Words("order orders jobs due demand auftr* commandes pedidos órdenes ordini")
SETUP_SHEETS = Words("setup setups changeover changeovers rüst* réglages")
#: Of a product: they may be the least that must be made of it.
COMMITMENT_WORDS = Words(
    """firm confirmed contract contracted contractual commitment* committed booked promised
    reserved mandatory must required guaranteed obligat* orders ordered backorder* least
    fest* *aufträge abruf* zugesagt fermes commandes firmes pedidos comprometid* ordini"""
)
UNIT_HEADINGS = Words(
    """unit units uom um un me eh ze *einheit einh unité unidad unità unidade eenheid enhet
    jednostka yksikkö ед 单位 単位"""
)
#: Units of time as they stand alone in a cell. In a heading, most would mean something else.
UNIT_SPELLINGS: dict[str, str] = {
    folded(word): unit
    for unit, words in {
        "s": "sekunde seconde secondes secondi seg segundo сек 秒",
        "min": "mn minuto minuut minuter minut minuty мин 分 分钟",
        "h": "std stunde hur hora heure ora ore uur uren godz tim timmar ч час 小时 時間",
        "d": "tag tage jour jours día días giorno giorni dag dagen 天",
    }.items()
    for word in words.split()
}
#: In a cell: the work of its row is not to be scheduled, or not all of it.
FINISHED_WORDS = Words(
    """complete completed done finished closed cancel* void voided deleted scrapped shipped
    delivered hold teco cnf clsd dlfl erledigt fertig abgeschlossen storniert gesperrt
    rückgemeldet terminé* annulé* clôturé* terminad* completad* finalizad* cerrad* anulad*
    concluíd* completat* annullat* chius* gereed geannuleerd 完成 已完成 取消 完了"""
)
#: In a heading: the column says how much of a row's work is done.
PROGRESS_WORDS = Words(
    """progress complete completed completion done finished closed cancel* remaining left
    *fortschritt erledigt fertig storniert rest avancement terminé avance progreso avanzamento"""
)
#: A name for a row of sums, beyond those that every table drops.
TOTAL_WORDS = Words(
    """total* load workload overall all summe* gesamt* insgesamt auslastung somme suma somma soma
    totaal summa yhteensä razem celkem toplam итого всего 合计 总计 合計"""
)

"""The words of headers and labels, in lower case and without accents.

Each list runs through English, German, French, Dutch, Spanish, Italian and the Nordic languages.
"""

from __future__ import annotations


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def by_word(**lists: str) -> dict[str, str]:
    return {word: meaning for meaning, text in lists.items() for word in text.split()}


ROLES = by_word(
    age="""age ages alter altersjahr altersjahre altersgruppe altersgruppen altersklasse lebensalter
        leeftijd edad edades eta alder ika aldur""",
    year="""year years yr time period periods date jahr jahre zeit stichtag berichtsjahr sterbejahr
        kalenderjahr annee annees periode jaar perioden ano anos anio periodo anno anni ar aar tid
        vuosi""",
    sex="sex sexes gender geschlecht sexe genre geslacht sexo sesso kon kjonn koen sukupuoli kyn",
    place="""geo geopolitical country cntry popname nation region location land bundesland pays
        regio pais provincias territorio omrade alue""",
)
SHORT_ROLES = {"x": "age", "t": "year"}

MEASURES = by_word(
    deaths="""deaths death died dead deceased magec mager tote todesfalle todesfaelle sterbefalle
        sterbefaelle gestorbene verstorbene deces decedes morts overleden overledenen overlijdens
        sterfte sterfgevallen doden defunciones muertes fallecidos fallecimientos decessi morti doda
        dode doede dodsfall dodsfald avlidna kuolleet kuolemat danir dths""",
    exposure="""exposure exposures exposed expo etr pyrs personyears risktime personenjahre
        risikojahre exposition expositions expositie blootstelling persoonsjaren exposicion
        expuestos risikotid risktid personar eksponering exponering altistus henkilovuodet
        verweildauer risikoar riskar risicojaren""",
    population="""population populations pop pjan inhabitants bevolkerung bevoelkerung einwohner
        bevolkerungsstand bevoelkerungsstand wohnbevolkerung durchschnittsbevolkerung habitants
        bevolking inwoners poblacion habitantes popolazione befolkning folkmangd folkmangden
        medelfolkmangd folketal folkemengde middelfolkemengde vaesto vakiluku keskivakiluku
        mannfjoldi""",
    rate="""rate rates mx deathrate sterberate sterberaten sterbeziffer taux sterftecijfer tasa
        tasas tasso dodstal dodsrate""",
    qx="""qx qy probdeath probability probabilities sterbewahrscheinlichkeit
        sterbewahrscheinlichkeiten quotient quotients probabilite sterftekans sterftekansen
        probabilidad probabilita dodsrisk dodsrisker dodssannsynlighet dodshyppighed
        kuolemanvaara""",
)
# How many of a unit of exposure make a year.
PER_YEAR = {
    **dict.fromkeys(_words("months monate monaten mois maanden meses maneder manader"), 12.0),
    **dict.fromkeys(_words("weeks wochen semaines weken semanas uger veckor uker"), 365.25 / 7),
    **dict.fromkeys(_words("days tage tagen jours dagen dias dage dagar dager"), 365.25),
}
# These count only in a header that says nothing else.
SHORT_MEASURES = by_word(
    deaths="d dx dxt", exposure="e ex ext exc py", rate="raw crude mortality mu", qx="q"
)
VALUES = _words(
    """value values obs observation count counts number n no wert anzahl valeur nombre effectif
    waarde aantal valor valore numero antal antall varde verdi indhold arvo lukumaara"""
)
# A column with one of these is not the observed number, whatever else its header says.
DERIVED = _words(
    """expected fitted predicted projected smooth smoothed graduated amount amounts cumulative cum
    share ratio lapse interest birth births born growth change improvement excess lower upper se sd
    error log ln px flag flags status expectancy erwartet erwartete anteil attendus naissance
    verwacht verwachte tafelbevolking esperadas nacimiento teoricas survival survive surviving
    survie uberlebenswahrscheinlichkeit supervivencia sopravvivenza overlevingskans"""
)
LIFE_TABLE = _words(
    """lx survivors uberlebende survivants levenden supervivientes sopravviventi kvarlevande
    overlevende"""
)
# A sheet with one of these in its name or title is about something else than deaths.
OTHER_SUBJECTS = _words(
    """improvement improvements scale trend trends parameter parameters births fertility migration
    expectancy expectancies flags lapse lapses geburten lebenserwartung wanderungen naissances
    fecondite migratoire esperance parameterwaarden levensverwachting nacimientos esperanza"""
)
TRIANGLE = _words("triangle triangles lexis dreieck driehoek triangulo")
FILLERS = _words(
    """of the in at on by per and to risk for both observed actual central initial size class group
    label labels code seleziona der des de du en au le la el y van op och og den"""
)

SEXES = by_word(
    female="""female females woman women girls weiblich weibliche weibliches frau frauen femme
        femmes feminin vrouw vrouwen mujer mujeres femenino femmine donne kvinna kvinnor kvinde
        kvinder kvinne kvinner naiset nainen konur gesw""",
    male="""male males man men boys mannlich mannliche mannliches maennlich mann manner maenner
        homme hommes masculin mannen hombre hombres varones masculino maschi uomini mand maend menn
        miehet mies karlar gesm""",
)
SHORT_SEXES = by_word(female="f w v k fem", male="m h")
TOTALS = _words(
    """total totals tot all both persons unisex combined sum insgesamt gesamt zusammen summe alle
    beide ensemble tous totaal totale ambos todas todos totalt samtliga bada summa alt ialt begge
    personer yhteensa alls"""
)
UNKNOWN = _words(
    """unk unknown unspecified stated unbekannt inconnu inconnue onbekend desconocida desconocido
    consta ignota ignoto okand ukjent uoppgitt uoplyst tuntematon undetermined unstated unreported
    indetermine indeterminee"""
)
# "Not known", "ohne Angabe", "sans indication": a word of each list, and no other.
NOT = _words("no not non ohne keine nicht sans pas niet geen sin senza ej ikke ei")
STATED = _words(
    """known given specified reported recorded available indication answer information angabe
    angaben bekannt declare renseigne precise bekend opgave especificado especificar indicato
    indicata uppgift angiven oppgitt oplyst tiedossa"""
)
FIRST_YEAR = _words("infant infants saugling sauglinge nourrissons zuigelingen")

AGE_UNITS = _words(
    """age aged ages year years yr yrs y x old of alter jahr jahre jahren jahrige jahriger j von an
    ans de d jaar jarigen leeftijd ano anos edad anno anni eta
    ar ars ara aar alder v vuotta vuotias ika"""
)
AND = _words("and or und oder u et ou en of y o e och eller og ja tai than dan als")
ABOVE = _words(
    """+ > over older above more plus up mehr alter aelter uber ouder meer mas mayores piu oltre
    aldre mer eldre derover daruber yli eldri"""
)
BELOW = _words("< under less below unter moins jonger onder menos menor menores meno alle")
UP_TO = _words("- to bis a til till")

MISSING = _words(
    """. .. ... .... ..... ...... : na n/a n.a. n.a nan null none #n/a #nv x / missing nd n.d. n/d
    np n.p. k.a. <na> () [x] [z] [c] [u] · • suppressed confidential unavailable unreliable
    geheim"""
) | {"( )", "not applicable", "not available", "not published", "no data", "non disponible"}

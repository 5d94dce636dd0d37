"""The headers and statuses of policy records, in lower case and without accents or spaces.

Each list runs through English, German, French, Dutch, Spanish and the Nordic languages. Headers
and statuses must match as a whole: "Spouse's date of birth" and "not dead" are not recognised.
"""

from __future__ import annotations

import re

from analysis.data.parse import vocabulary
from analysis.data.parse.labels import as_text, fold, tokens
from analysis.data.parse.vocabulary import by_word

_DATED = by_word(
    birth="""birth born dob bth geburt geb geboren naissance naiss nele geboorte nacimiento nac
        fodelse fodd fodsel fodt foedsel syntyma faedingar""",
    entry="""entry enter entered doe start begin issue inception commencement joined joining
        enrolment enrollment effective eintritt beginn zugang entree debut effet adhesion
        souscription affiliation ingang aanvang intrede toetreding entrada alta inicio efecto
        intrade ingangs teckning indtraedelse ikrafttraedelse inntreden innmelding inntredelse
        alku alkamis""",
    retirement="""retirement retire pensionierung pensionering retraite liquidation jubilacion""",
    exit="""exit dox end termdate termination leaving left cessation withdrawal austritt ende abgang
        sortie fin radiation einde eind uittrede uittreding beeindiging salida baja uttrade slut
        avgang udtraedelse afgang ophor uttreden utmelding uttredelse slutt opphor loppu
        paattymis""",
    death="""death dod dth died dead deceased tod todes sterbe verstorben gestorben deces decede
        overlijden overleden sterf fallecimiento defuncion muerte fallecido dods doeds avliden
        kuolin kuollut""",
)
_DATE = "(?:date|datum|dato|dag|day|tag|dt|dat|paiva|pvm|aika|dagur)"
_CONTRACT = "(?:versicherungs|vertrags|renten|forsakrings|forsikrings)"
_FILLERS = frozenset({"of", "on", "at", "am", "de", "d", "du", "la", "del", "van", "for", "the"})
_OWNERS = frozenset({"policy", "member", "insured", "cover", "contract", "pension", "fecha"})

_OTHERS = by_word(
    status="""status state event outcome exitstatus exitreason reasonexit exitcause causeexit
        exittype typeexit modeexit terminationreason reason vitalstatus decrement zustand
        abgangsgrund austrittsgrund statut etat motif motifsortie causesortie toestand reden
        redeneinde redenuittreding estado situacion causa motivo causabaja motivobaja causasalida
        motivosalida orsak avgangsorsak arsag afgangsarsag arsak avgangsarsak tilstand tila""",
    death="isdead isdeceased deathflag deadflag deathindicator deathind",
    amount="""amount annuity annuityamount pension annualpension annualamount benefit benefitamount
        sumassured suminsured faceamount betrag rente jahresrente versicherungssumme summe montant
        capital capitalassure bedrag uitkering verzekerdbedrag pensioen importe cuantia renta
        capitalasegurado belopp belob belop ydelse ytelse maara elake""",
    entry_age="""entryage ageentry issueage ageissue agestart startage agecommencement ageinception
        eintrittsalter beginnalter ageentree agesouscription aanvangsleeftijd ingangsleeftijd
        edadentrada intradesalder tegningsalder""",
    id="""id identifier polnum polno recordid personid number no nr num policy member contract
        police policenr
        policennummer vertragsnummer versicherungsnummer vertrag nummer identifiant numero
        numeropolice numerocontrat matricule polis polisnummer polisnr poliza numeropoliza
        identificador forsakringsnummer policenummer polisenummer personnummer lopnummer tunnus""",
)

STATUSES = by_word(
    dead="""dead death died deceased tod tot verstorben gestorben todesfall deces decede decedee
        mort morte overleden overlijden dood fallecido fallecida fallecimiento muerto muerta muerte
        defuncion dod doed avliden dodsfall dodsfald afdod kuollut kuolema latinn latin""",
    alive="""alive living active inforce survived survivor censored retired inpayment lebend lebt
        aktiv bestand laufend vivant vivante envie actif encours envigueur censure levend inleven
        actief lopend vivo viva activo activa vigente envigor levande levende ilive gallande ikraft
        elossa voimassa""",
    left="""lapse lapsed surrender surrendered withdrawn withdrawal cancelled canceled matured
        maturity expired expiry transfer transferred transferout emigrated storno storniert
        gekundigt kundigung ruckkauf ablauf abgelaufen rachat rachete resilie resiliation echu
        echeance afkoop afgekocht royement geroyeerd opgezegd expiratie rescate rescatada anulada
        anulacion cancelada cancelado vencimiento vencida aterkop annullerad uppsagd genkob
        tilbagekob opsagt udlobet gjenkjop oppsagt takaisinosto rauennut""",
)
FLAGS = by_word(
    dead="1 true yes y ja j oui si kylla wahr",
    alive="0 false no n nein non nee nej nei ei falsch",
)
"""The answers under a header such as "Died"."""
BLANKS = (vocabulary.MISSING - {"x"}) | {"", "-", "nat", "\\n"}

MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january januar janner janvier januari enero tammikuuta",
            "february februar fevrier februari febrero helmikuuta",
            "march marz maerz mrz mars maart mrt marzo marts maaliskuuta",
            "april avril abril huhtikuuta",
            "may mai mei mayo maj toukokuuta",
            "june juni juin junio kesakuuta",
            "july juli juillet julio heinakuuta",
            "august aout augustus agosto augusti elokuuta",
            "september septembre septiembre setiembre syyskuuta",
            "october oktober octobre octubre lokakuuta",
            "november novembre noviembre marraskuuta",
            "december dezember decembre diciembre desember joulukuuta",
        ),
        start=1,
    )
    for name in names.split()
}


def role_of(header: object) -> str | None:
    """What a column with this header holds."""
    text = re.sub(r"[(\[].*", "", as_text(header)[:200])
    words = tokens(fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", text)))
    words = [word for word in words if word not in _FILLERS]
    own = "".join([word for word in words if word not in _OWNERS] or words)
    if vocabulary.ROLES.get(own.removesuffix("code")) == "sex":
        return "sex"
    own = re.sub(f"^(?:policy|member)(?=.)|^{_CONTRACT}(?=beginn|ende|start)", "", own)
    stem = re.sub(f"^{_DATE}(?:of)?|{_DATE}$", "", own)
    dated = _DATED.get(own) or _DATED.get(stem) or _DATED.get(stem.removesuffix("s"))
    return dated or _OTHERS.get(own.removesuffix("code")) or _OTHERS.get(own.removesuffix("eur"))


def status_of(label: object) -> str | None:
    """dead, alive, left (alive, on a date), or None."""
    return STATUSES.get("".join(tokens(fold(label))))

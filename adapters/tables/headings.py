"""The headings under which maintenance systems export the same things, the likeliest first.

EQUNR, TPLNR, EQART, AUART, AUSVN, AUSBS, GSTRP and ERDAT are SAP's field names. ASSETNUM,
WORKTYPE, ACTSTART, ACTFINISH and REPORTDATE are Maximo's.
"""

ASSET_HEADINGS = (
    *("equipment", "equipment number", "equipment no", "equipment id", "equnr"),
    *("asset", "asset id", "asset number", "asset no", "assetnum", "machine", "machine id", "tag"),
    *("functional location", "functional loc", "tplnr"),
)
PART_HEADINGS = ("component id", "comp", "part", "object part")
TYPE_HEADINGS = ("component type", "equipment type", "asset type", "object type", "eqart")
DATE_HEADINGS = (
    *("datetime", "timestamp", "failure date", "malfunction start", "malfunct start", "ausvn"),
    *("actual start", "actual start date", "actstart", "start", "start date"),
    *("basic start date", "bsc start date", "bas start date", "bsc start", "gstrp", "order date"),
    *("date completed", "completed", "reported date", "reportdate", "created on", "erdat", "datum"),
)
END_HEADINGS = (
    *("malfunction end", "malfunct end", "ausbs", "actual finish", "actual finish date"),
    *("actfinish", "finish", "finish date", "end date"),
)
ORDER_TYPE_HEADINGS = (
    *("work order type", "wo type", "work type", "maintenance type", "pm type", "auart"),
    *("auftragsart", "type"),
)
COST_HEADINGS = ("total actual costs", "total act costs", "actual cost", "total cost", "costs")
DURATION_HEADINGS = ("breakdown duration", "breakdown dur", "actual duration", "downtime")
INSTALLED_HEADINGS = (
    *("install date", "installation date", "installed on", "start up date", "in service"),
    *("commissioned", "commissioning date"),
)
RENEWED_HEADINGS = ("last service", "last renewed", "last replaced", "last overhaul")

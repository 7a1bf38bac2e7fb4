"""The fields of DATRAS's records, under their older names, and the other names that they have."""

from habitat.surveys.standards.records import squeezed

_HAUL = "RecordType Quarter Country Ship Gear SweepLngt GearEx DoorType StNo HaulNo Year "

ORDER = {
    "HH": (
        _HAUL + "Month Day TimeShot DepthStratum HaulDur DayNight ShootLat ShootLong HaulLat "
        "HaulLong StatRec Depth HaulVal HydroStNo StdSpecRecCode BySpecRecCode DataType Netopening "
        "Rigging Tickler Distance Warplngt Warpdia WarpDen DoorSurface DoorWgt DoorSpread "
        "WingSpread Buoyancy KiteDim WgtGroundRope TowDir GroundSpeed SpeedWater SurCurDir "
        "SurCurSpeed BotCurDir BotCurSpeed WindDir WindSpeed SwellDir SwellHeight SurTemp BotTemp "
        "SurSal BotSal ThermoCline ThClineDepth"
    ).split(),
    "HL": (
        _HAUL + "SpecCodeType SpecCode SpecVal Sex TotalNo CatIdentifier NoMeas SubFactor SubWgt "
        "CatCatchWgt LngtCode LngtClass HLNoAtLngt"
    ).split(),
}
"""The fields that every version of a record starts with, for a file that has no headers."""

CRUISE = ("Survey", "Year", "Quarter", "Country", "Ship")
KEY = (*CRUISE, "Gear", "StNo", "HaulNo")

_OTHER_NAMES = {
    "RecordType": "RecordHeader",
    "Ship": "Platform",
    "SweepLngt": "SweepLength",
    "GearEx": "GearExp GearExceptions",
    "StNo": "StationName",
    "HaulNo": "HaulNumber",
    "TimeShot": "StartTime",
    "DepthStratum": "Stratum",
    "HaulDur": "HaulDuration",
    "ShootLat": "ShootLatitude",
    "ShootLong": "ShootLongitude ShootLon",
    "HaulLat": "HaulLatitude",
    "HaulLong": "HaulLongitude",
    "StatRec": "StatisticalRectangle",
    "Depth": "BottomDepth",
    "HaulVal": "HaulValidity",
    "HydroStNo": "HydrographicStationID",
    "StdSpecRecCode": "StandardSpeciesCode",
    "BySpecRecCode": "BycSpecRecCode BycatchSpeciesCode",
    "Warplngt": "WarpLength",
    "Warpdia": "WarpDiameter",
    "WarpDen": "WarpDensity",
    "DoorWgt": "DoorWeight",
    "KiteDim": "KiteArea",
    "WgtGroundRope": "GroundRopeWeight",
    "TowDir": "TowDirection",
    "GroundSpeed": "SpeedGround",
    "SurCurDir": "SurfaceCurrentDirection",
    "SurCurSpeed": "SurfaceCurrentSpeed",
    "BotCurDir": "BottomCurrentDirection",
    "BotCurSpeed": "BottomCurrentSpeed",
    "WindDir": "WindDirection",
    "SwellDir": "SwellDirection",
    "SurTemp": "SurfaceTemperature",
    "BotTemp": "BottomTemperature",
    "SurSal": "SurfaceSalinity",
    "BotSal": "BottomSalinity",
    "ThClineDepth": "ThermoClineDepth",
    "PelSampType": "PelagicSamplingType",
    "SpecCodeType": "SpeciesCodeType",
    "SpecCode": "SpeciesCode",
    "SpecVal": "SpeciesValidity",
    "Sex": "SpeciesSex",
    "TotalNo": "TotalNumber",
    "CatIdentifier": "SpeciesCategory",
    "NoMeas": "SubsampledNumber",
    "SubFactor": "SubsamplingFactor",
    "SubWgt": "SubsampleWeight",
    "CatCatchWgt": "SpeciesCategoryWeight",
    "LngtCode": "LengthCode",
    "LngtClass": "LngtClas LengthClass",
    "HLNoAtLngt": "NumberAtLength",
    "DevStage": "DevelopmentStage",
    "LenMeasType": "LengthType",
    "AphiaID": "Valid_Aphia ValidAphiaID",
    "ScientificName": "ScientificName_WoRMS Species latin",
}
ALIASES = {
    squeezed(other): squeezed(name)
    for name, others in _OTHER_NAMES.items()
    for other in others.split()
}

OF_CATCHES = {
    *map(squeezed, ORDER["HL"][len(_HAUL.split()) :]),
    *("devstage", "lenmeastype", "aphiaid", "scientificname", "cpuenumberperhour"),
}
"""The fields that vary within a haul."""

_LATER = (
    "Survey CodendMesh SecchiDepth Turbidity TidePhase TideSpeed PelSampType MinTrawlDepth "
    "MaxTrawlDepth SurveyIndexArea EDOM EDMO ReasonHaulDisruption DateofCalculation "
    "DateTime Area SubArea Cal_DateID"
)
KNOWN = {"", *OF_CATCHES, *map(squeezed, [*ORDER["HH"], *_LATER.split()])}

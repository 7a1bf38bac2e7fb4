# Writes the synthetic files of this folder, and in truth.csv what R itself shows of them.
# Run it here, in a UTF-8 locale: Rscript make.R
Sys.setenv(TZ = "UTC")
latin1 <- iconv(c("Baía", "Año", NA, "Total"), "UTF-8", "latin1")
tows <- data.frame(
  site = latin1,
  place = c("Łeba", "", NA, "# 4"),
  gear = factor(c("10", NA, "2", "10"), levels = c("2", "unused", "10")),
  rank = addNA(ordered(c("low", "high", NA, "low"))),
  count = c(0L, NA, -7L, 2147483647L),
  depth = c(1.234, NA, 1e-7, 12345.678),
  kept = c(TRUE, NA, FALSE, TRUE),
  empty = NA,
  rising = 5:8,
  falling = 4:1,
  day = as.Date(c("2001-06-04", NA, "1969-12-31", "2024-02-29")),
  start = as.POSIXct(
    c("2001-12-31 23:30:00", NA, "1965-07-01 00:00:01", "2020-06-30 20:00:00"),
    tz = "America/Anchorage"
  ),
  posix = as.POSIXct("2001-06-30 22:00:00", tz = "UTC+8") + 0:3
)
tows$whole_day <- structure(c(11477L, NA, -1L, 0L), class = c("IDate", "Date"))
tows$parts <- as.POSIXlt(tows$start)
tows$sorted <- sort(c(3.5, 1.5, 2.5, 0.5))
tows$spelt <- as.character(c(1L, NA, 100000L, 4L))
tows$rounded <- as.character(c(0.1 + 0.2, NA, 100000, 123456))
tows$scaled <- scale(c(1, 2, 3, 6), scale = FALSE)
tows$as_is <- I(c("a", "b", "c", "d"))

saveRDS(tows, "gzip.rds")
saveRDS(tows, "bzip2.rds", compress = "bzip2")
saveRDS(tibble::as_tibble(tows), "tibble.rds", compress = FALSE)
save(tows, file = "xz.rda", compress = "xz")
save(tows, file = "version_2.RData", version = 2)
save(tows, file = "ascii.rda", ascii = TRUE, compress = TRUE)
shown <- lapply(tows, function(column) {
  if (inherits(column, "POSIXt")) format(column, "%Y-%m-%d %H:%M:%S") else as.character(column)
})
write.csv(lapply(shown, enc2utf8), "truth.csv", row.names = FALSE)

hauls <- data.frame(haul = 1:3, depth = c(10.5, 20, 30), row.names = c("A", "B", "C"))
catch <- data.frame(haul = c(1L, 3L, 3L), species = "cod", n = c(4, 5, 6))[c(3, 1), ]
readme <- data.frame(haul = "Its number", depth = "In metres")
fit <- lm(depth ~ haul, data = hauls)
bytes <- as.raw(1:5)
inner <- compiler::cmpfun(function() stop("evaluated"))
never_run <- compiler::cmpfun(eval(bquote(function(x) .(inner)(x))))
places <- list(baseenv(), .BaseNamespaceEnv, as.environment("package:stats"), new.env())
suppressWarnings(save(bytes, never_run, places, hauls, fit, readme, catch, file = "workspace.RData"))
many <- list2env(c(setNames(as.list(1:1200), paste0("n", 1:1200)), list(z = hauls)))
save(list = ls(many), envir = many, file = "crowded.RData", compress = "xz")
saveRDS(list(HH = hauls, more = list(catch, 1:3)), "list.rds")
saveRDS(structure(list(HH = hauls, HL = catch), class = "DATRASraw"), "classed.rds")
saveRDS(matrix(1:4, 2), "matrix.rds")
saveRDS(hauls[0, ], "no_rows.rds")
saveRDS(structure(list(n = 1:2e9), row.names = c(NA, -3L), class = "data.frame"), "vast.rds")

# The forms in which the packages sf, units, bit64, hms and data.table store their objects.
point <- function(...) structure(c(...), class = c("XY", "POINT", "sfg"))
bits <- as.raw(c(1, 0, 0, 0, 0, 0, 0x20, 0, 0, 0, 0, 0, 0, 0, 0, 0x80, rep(0xff, 8)))
square_metres <- structure(list(numerator = c("m", "m"), denominator = character()),
                           class = "symbolic_units")
unmarked <- rawToChar(as.raw(c(0xa3, 0x65, 0x62, 0x61)))
saveRDS(structure(
  list(
    key = structure(readBin(bits, "double", 3, endian = "little"), class = "integer64"),
    area = structure(c(4e6, 4e6, 1e6), units = square_metres, class = "units"),
    duration = as.difftime(c(20, 30, NA), units = "mins"),
    time = structure(c(3661, NA, 86399), units = "secs", class = c("hms", "difftime")),
    midnight = as.POSIXct(c("2001-01-01", "2001-07-01", "2002-08-01"), tz = "Europe/Oslo") |>
      structure(tzone = ""),
    stamp = as.POSIXct(c("2001-01-01 23:10", "2001-07-01 02:00", "2002-08-01 12:00")),
    days = c(19000, 19001, 19002),
    number = c(1.234, 2, 3),
    typed_number = c("1,234", "2", "3"),
    typed_date = c("4/6/2001", "5/6/2001", "6/6/2001"),
    port = c(unmarked, "Hel", "Hel"),
    geometry = structure(list(point(1, 2), point(3, 4), point(5, 6)), class = c("sfc_POINT", "sfc")),
    wide = matrix(1:6, 3)
  ),
  row.names = c(NA, -3L), class = c("sf", "data.table", "data.frame"), sf_column = "geometry",
  .internal.selfref = new("externalptr")
), "classes.rds")

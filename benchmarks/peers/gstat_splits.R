# Splits of the data sets that come with gstat and R, each with gstat's automatic prediction.
suppressMessages({library(gstat); library(sp)})
set.seed(1)

write_split <- function(name, known, unseen) {
  names(known) <- names(unseen) <- c("x", "y", "z")
  known <- na.omit(known)
  unseen <- na.omit(unseen)
  places <- aggregate(z ~ x + y, known, mean)
  families <- vgm(c("Exp", "Sph", "Gau", "Mat"))
  fitted <- suppressWarnings(fit.variogram(variogram(z ~ 1, ~ x + y, places), families))
  # gstat cannot predict from a fit with a negative range, so such a split is left out.
  if (any(fitted$range < 0)) return(invisible())
  gstat <- krige(z ~ 1, ~ x + y, places, unseen, fitted, debug.level = 0)[, 3]
  rows <- rbind(cbind(known, known = 1, gstat = 0), cbind(unseen, known = 0, gstat = gstat))
  write.csv(rows, paste0(name, ".csv"), row.names = FALSE)
}

at_random <- function(name, rows, splits = 4) {
  for (number in 1:splits) {
    known <- sample(nrow(rows), min(300, round(0.6 * nrow(rows))))
    write_split(paste0(name, "-", number), rows[known, ], rows[-known, ])
  }
}

in_metres <- function(rows, factor) cbind(rows[, 1:2] * factor, rows[, 3])

data(meuse, jura, sic2004, coalash, walker, oxford, fulmar)
for (value in c("zinc", "cadmium", "om", "elev")) {
  at_random(paste0("meuse_", value), meuse[, c("x", "y", value)])
}
for (value in c("Cd", "Co", "Cr", "Ni", "Pb", "Zn")) {
  columns <- c("Xloc", "Yloc", value)
  write_split(paste0("jura_", value), in_metres(jura.pred[, columns], 1000), in_metres(jura.val[, columns], 1000))
}
write_split("sic2004", sic.val[, c("x", "y", "dayx")], sic.test[, c("x", "y", "dayx")])
at_random("coalash", in_metres(coalash, 1000))
at_random("walker", in_metres(as.data.frame(walker)[, c("X", "Y", "V")], 10))
at_random("oxford_potassium", oxford[, c("XCOORD", "YCOORD", "POT1")])
at_random("oxford_ph", oxford[, c("XCOORD", "YCOORD", "PH1")])
at_random("fulmar", fulmar[fulmar$year == 1999, c("x", "y", "fulmar")])
heights <- data.frame(x = 10 * c(row(volcano)), y = 10 * c(col(volcano)), z = c(volcano))
at_random("volcano", heights[sample(nrow(heights), 200), ])

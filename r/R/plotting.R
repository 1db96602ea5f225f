# plot(): curves and draws as ggplots, and any other figure of the page as its picture.

most_panels <- 12
palette <- c("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#F0E442", "#1A1A1A")

plot.flustan_run <- function(x, y = NULL, panels = NULL, ...) {
  curves <- split(x$series, factor(x$series$series, unique(x$series$series)))
  with_data <- names(Filter(function(rows) any(!is.na(rows$observed)), curves))
  usual <- if (x$model != "attack-rate") with_data # whose answer is a share, not a curve
  plot_of(x, y, panels, curves, c(usual, "draws"), function() x$draws[x$summary$variable])
}

plot.flustan_result <- function(x, y = NULL, panels = NULL, ...) {
  curves <- curves_of(x)
  simulated <- any(c("runs", "truth") %in% table_names(x))
  usual <- c(intersect(c("cases", "infections", "I"), names(curves)), names(curves))
  plot_of(x, y, panels, curves, usual, if (simulated) function() outcomes_of(x))
}

plot_of <- function(x, name, panels, curves, usual, draws) {
  pictures <- list.files(file.path(x$folder, "figures"), "\\.png$", full.names = TRUE)
  names(pictures) <- sub("\\.png$", "", basename(pictures))
  known <- unique(c(names(curves), names(pictures), if (!is.null(draws)) "draws"))
  if (!length(known)) refuse("This has no figure. `flustan report` on its folder draws its page.")
  if (is.null(name)) name <- c(usual, known)[1]
  if (!is_text(name) || !name %in% known) refuse("Name a figure. This has: ", toString(known), ".")
  if (!name %in% c(names(curves), "draws")) return(picture(pictures[[name]]))
  plot <- if (name == "draws") histograms(draws(), panels) else bands(curves[[name]], name, panels)
  plot +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::labs(subtitle = if (x$verdict != "ok") paste("Verdict:", x$verdict)) +
    ggplot2::theme_minimal() +
    ggplot2::theme(legend.position = "top", panel.grid.minor = ggplot2::element_blank())
}

# Tables of quantiles over time, by name.
curves_of <- function(x) {
  if (x$kind == "forecast") {
    targets <- x$series[["target"]]
    if (length(targets)) return(lapply(split(x$series, factor(targets, unique(targets))), recent))
    tables <- lapply(x[grep("^series", table_names(x), value = TRUE)], recent)
    return(stats::setNames(tables, sub("^series", "forecast", names(tables))))
  }
  if (x$kind == "comparison") return(x[intersect("Rt", table_names(x))])
  if (!is.null(x[["series"]])) return(split(x$series, x$series$series))
  paths <- x[[if (x$kind == "conditioned") "states" else "trajectories"]]
  if (!NROW(paths)) return(list())
  lapply(paths[setdiff(names(paths), c("run", "draw", "day"))], function(values) {
    by_day <- vapply(split(values, paths$day), quantiles_of, quantile_levels)
    data.frame(day = sort(unique(paths$day)), t(by_day))
  })
}

# A forecast is lost beside years of data.
recent <- function(rows) {
  ahead <- unique(rows$day[!is.na(rows$median)])
  rows[rows$day %in% utils::tail(sort(unique(rows$day)), max(20, 4 * length(ahead))), ]
}

bands <- function(rows, name, panels) {
  varying <- function(columns) {
    columns <- Filter(function(column) length(unique(rows[[column]])) > 1, columns)
    if (length(columns)) do.call(paste, c(rows[columns], sep = ", ")) else ""
  }
  in_order <- function(labels) factor(labels, unique(labels))
  dated <- !is.null(rows[["date"]]) && !anyNA(rows$date)
  rows$time <- if (dated) rows$date else rows$day
  rows$panel <- in_order(varying(c("place", "region", "group")))
  rows$line <- in_order(varying(c("scenario", "run")))
  shown <- chosen_panels(levels(rows$panel), panels)
  about <- c("Median, with 50% and 95% intervals.", more_panels(shown, levels(rows$panel)))
  rows <- rows[rows$panel %in% shown, ]
  fitted <- rows[!is.na(rows$median), ]
  seen <- if (!is.null(rows[["observed"]])) rows[!is.na(rows$observed), ]
  # `cases` holds whatever was counted, such as deaths.
  label <- if (name == "cases" || startsWith(name, "forecast")) "As counted in the data" else name
  colours <- rep_len(palette, nlevels(rows$line))
  legend <- if (length(colours) > 1) "legend" else "none"
  ggplot2::ggplot(rows, ggplot2::aes(.data$time)) +
    band(fitted, "q2.5", "q97.5") +
    band(fitted, "q25", "q75") +
    ggplot2::geom_line(ggplot2::aes(y = .data$median, colour = .data$line), fitted) +
    (if (NROW(seen)) ggplot2::geom_point(ggplot2::aes(y = .data$observed), seen, size = 0.9)) +
    (if (name == "Rt") ggplot2::geom_hline(yintercept = 1, linetype = "dashed")) +
    (if (any(nzchar(shown))) ggplot2::facet_wrap("panel", scales = "free_y")) +
    ggplot2::scale_colour_manual(NULL, values = colours, guide = legend) +
    ggplot2::scale_fill_manual(NULL, values = colours, guide = legend) +
    ggplot2::labs(x = if (!dated) "Day", y = label, caption = paste(about, collapse = " "))
}

band <- function(rows, low, high) {
  limits <- ggplot2::aes(ymin = .data[[low]], ymax = .data[[high]], fill = .data$line)
  ggplot2::geom_ribbon(limits, rows, alpha = 0.2)
}

histograms <- function(draws, panels) {
  varies <- vapply(draws, function(values) length(unique(values[is.finite(values)])) > 1, NA)
  if (!any(varies)) refuse("Nothing varies between these draws. See summary().")
  shown <- chosen_panels(names(draws)[varies], panels)
  rows <- data.frame(
    panel = factor(rep(shown, each = nrow(draws)), shown),
    value = unlist(draws[shown], use.names = FALSE)
  )
  ggplot2::ggplot(rows[is.finite(rows$value), ], ggplot2::aes(.data$value)) +
    ggplot2::geom_histogram(bins = 30, fill = palette[1]) +
    ggplot2::facet_wrap("panel", scales = "free") +
    ggplot2::labs(x = NULL, y = "Draws", caption = more_panels(shown, names(draws)[varies]))
}

chosen_panels <- function(known, wanted) {
  if (is.null(wanted)) return(utils::head(known, most_panels))
  if (!any(nzchar(known))) refuse("This figure has one panel, so leave panels out.")
  if (!length(wanted) || !all(wanted %in% known)) {
    refuse("panels should be among: ", toString(known, width = 300), ".")
  }
  unique(as.character(wanted))
}

more_panels <- function(shown, known) {
  if (length(shown) < length(known)) {
    sprintf("%d of %d panels; choose with panels = .", length(shown), length(known))
  }
}

picture <- function(file) {
  image <- opening(dirname(file), basename(file), png::readPNG)
  ggplot2::ggplot() +
    ggplot2::annotation_raster(image, -Inf, Inf, -Inf, Inf, interpolate = TRUE) +
    ggplot2::theme_void() +
    ggplot2::theme(aspect.ratio = nrow(image) / ncol(image))
}

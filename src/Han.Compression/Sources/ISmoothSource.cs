namespace Han.Compression;

/// <summary>A source of the library's own, which can vouch that it holds no odd row or lone entry, and list its kinks.</summary>
internal interface ISmoothSource
{
    /// <summary>The distances at which it is not smooth, between points for which <see cref="IsSmoothOver"/> holds.</summary>
    double[] Kinks => [];

    /// <summary>
    /// Whether its entries vary smoothly between distant points, but for its kinks, if its rows and columns lie at these.
    /// </summary>
    bool IsSmoothOver(PointSet rows, PointSet columns);

    /// <summary>The points to cluster: its own in coordinates where all directions are alike, others as they are.</summary>
    (PointSet Rows, PointSet Columns) InOwnMetric(PointSet rows, PointSet columns) => (rows, columns);
}

namespace Han.Compression;

/// <summary>A source of the library's own, which can vouch that it holds no kink, odd row or lone entry.</summary>
internal interface ISmoothSource
{
    /// <summary>Whether its entries vary smoothly between distant points, if these are the points of its rows and columns.</summary>
    bool IsSmoothOver(PointSet rows, PointSet columns);
}

namespace Hier.Tree;

/// <summary>A range of distances between points.</summary>
internal readonly record struct Band(double Inner, double Outer)
{
    /// <summary>Joins bands that overlap, or that lie less than the wider one's width apart.</summary>
    public static Band[] Merge(IEnumerable<Band> bands)
    {
        List<Band> merged = [];
        foreach (Band band in bands.OrderBy(band => band.Inner))
        {
            if (merged is [.., Band last] && band.Inner - last.Outer <= Math.Max(last.Width, band.Width))
            {
                merged[^1] = last with { Outer = Math.Max(last.Outer, band.Outer) };
            }
            else
            {
                merged.Add(band);
            }
        }

        return [.. merged];
    }

    public double Width => Outer - Inner;

    public bool Meets(Band other) => Inner <= other.Outer && other.Inner <= Outer;

    /// <summary>Whether another band is this one found again, between other boxes and so with other margins.</summary>
    public bool NearlyHolds(Band other) =>
        Meets(other) && other.Inner >= Inner - (Width / 4) && other.Outer <= Outer + (Width / 4);
}

namespace Han.Compression;

/// <summary>Chooses the columns that a Nyström scheme samples, for a caller who knows where the large entries lie.</summary>
public interface IColumnSampler
{
    /// <summary>Draws the columns of one step.</summary>
    /// <remarks>
    /// The error estimate is Σ counts[k]·‖error in columns[k]‖², so it is unbiased when each count is the reciprocal of the
    /// number of times that its column is expected to be drawn. For one column from each of some groups, it is the group's size.
    /// </remarks>
    /// <param name="candidates">The columns still worth drawing, ascending. There are more of them than are asked for.</param>
    /// <param name="random">A generator seeded by <see cref="NystromOptions.Seed"/>.</param>
    /// <param name="columns">To be filled with candidates.</param>
    /// <param name="counts">To be filled with the number of columns that each one stands for.</param>
    void Draw(ReadOnlySpan<int> candidates, Random random, Span<int> columns, Span<double> counts);
}

using Han.Dense;

namespace Han.Compression;

/// <summary>Draws the columns Ĵ of each step of one compression.</summary>
internal abstract class Sampler
{
    /// <summary>Draws at most as many columns as there is room for, and returns their number.</summary>
    /// <param name="places">For each column, its place in the skeleton, or −1 if it may be drawn.</param>
    /// <param name="columns">Receives the columns.</param>
    /// <param name="counts">Receives the number of columns that each stands for.</param>
    public abstract int Draw(ReadOnlySpan<int> places, Span<int> columns, Span<double> counts);
}

/// <summary>Samples the columns outside the skeleton uniformly, as in the paper, or as the user's sampler says.</summary>
internal sealed class CandidateSampler(int seed, IColumnSampler? custom = null) : Sampler
{
    private readonly Random? shared = custom is null ? null : new Random(seed);
    private readonly List<int> used = [];
    private SplitMix random = new(seed);

    public override int Draw(ReadOnlySpan<int> places, Span<int> columns, Span<double> counts)
    {
        using var work = Workspace.Open();
        Span<int> candidates = work.Indices(places.Length);
        int free = List(places, candidates);
        if (free < columns.Length)
        {
            used.Clear();
            free = List(places, candidates);
        }

        int drawn = Math.Min(free, columns.Length);
        if (custom is not null && free > columns.Length)
        {
            columns.Fill(-1);
            counts.Clear();
            custom.Draw(candidates[..free], shared!, columns, counts);
            Validate(places, columns, counts);
        }
        else
        {
            for (int k = 0; k < drawn; k++)
            {
                int pick = k + random.Next(free - k);
                (columns[k], candidates[pick], counts[k]) = (candidates[pick], candidates[k], (double)free / drawn);
            }
        }

        used.AddRange(columns[..drawn]);
        return drawn;
    }

    private static void Validate(ReadOnlySpan<int> places, ReadOnlySpan<int> columns, ReadOnlySpan<double> counts)
    {
        for (int k = 0; k < columns.Length; k++)
        {
            if ((uint)columns[k] >= (uint)places.Length || places[columns[k]] >= 0 || counts[k] is not (> 0 and <= 1e30))
            {
                throw new InvalidOperationException(FormattableString.Invariant(
                    $"The sampler gave columns[{k}] = {columns[k]} and counts[{k}] = {counts[k]}. ") +
                    "It must fill every column with one of the candidates, and every count with a positive, finite number.");
            }
        }
    }

    /// <summary>Lists the columns that are neither in the skeleton nor drawn before, and returns their number.</summary>
    private int List(ReadOnlySpan<int> places, Span<int> candidates)
    {
        places.CopyTo(candidates);
        foreach (int column in used)
        {
            candidates[column] = 0;
        }

        int free = 0;
        for (int j = 0; j < places.Length; j++)
        {
            if (candidates[j] < 0)
            {
                candidates[free++] = j;
            }
        }

        return free;
    }
}

using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>A function of distance without its numbers, and what is known of it.</summary>
internal abstract class Formula
{
    /// <summary>The formula takes this multiple of the distance over the length.</summary>
    public double Rate { get; init; } = 1;

    /// <summary>The highest dimension in which it is positive definite.</summary>
    public int DefiniteUpTo { get; init; }

    /// <summary>Whether it is infinite at distance 0.</summary>
    public bool IsSingular { get; init; }

    /// <summary>Whether it is zero from its length on.</summary>
    public bool IsCompact { get; init; }

    /// <summary>Whether it repeats after its length.</summary>
    public bool IsPeriodic { get; init; }

    public string LengthName { get; init; } = "length";

    /// <summary>The name of its parameter without a unit, if it has one.</summary>
    public string? ShapeName { get; init; }

    /// <summary>Replaces distances, or their squares, by values.</summary>
    public abstract void Apply(Span<double> values, bool squared, Numbers numbers);

    /// <summary>The factor of the distances, the factor of the values, and the parameter without a unit.</summary>
    public readonly record struct Numbers(double Rate, double Amplitude, double Shape);
}

/// <summary>A function of the caller's, which has no length.</summary>
internal sealed class CallersFormula(Func<double, double> function) : Formula
{
    public override void Apply(Span<double> values, bool squared, Numbers numbers)
    {
        foreach (ref double value in values)
        {
            value = numbers.Amplitude * function(squared ? Math.Sqrt(value) : value);
        }
    }
}

/// <summary>A built-in formula: one loop, compiled once for each <see cref="Profile"/>.</summary>
internal sealed class Formula<TProfile> : Formula
    where TProfile : struct, IProfile
{
    /// <summary>The vectors taken through all passes at once, so that they stay in the first cache.</summary>
    private const int Run = 128;

    public override void Apply(Span<double> values, bool squared, Numbers numbers)
    {
        if (Wide.IsUsed)
        {
            Apply<Wide>(values, squared, numbers);
        }
        else
        {
            Apply<Narrow>(values, squared, numbers);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Apply<TV>(Span<double> values, bool squared, Numbers numbers)
        where TV : unmanaged, ILanes<TV>
    {
        using var work = Workspace.Open();
        Span<TV> factors = MemoryMarshal.Cast<double, TV>(work.Vector<double>(Run * TV.Count));
        Span<TV> vectors = MemoryMarshal.Cast<double, TV>(values);
        for (int first = 0; first < vectors.Length; first += Run)
        {
            Apply(vectors.Slice(first, Math.Min(Run, vectors.Length - first)), factors, squared, numbers);
        }

        // The tail takes the same vector path, so that an entry never depends on its place in a block.
        Span<double> tail = values[(vectors.Length * TV.Count)..];
        if (!tail.IsEmpty)
        {
            Span<TV> last = [1];
            Span<double> lanes = MemoryMarshal.Cast<TV, double>(last);
            tail.CopyTo(lanes);
            Apply(last, factors, squared, numbers);
            lanes[..tail.Length].CopyTo(tail);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Apply<TV>(Span<TV> values, Span<TV> factors, bool squared, Numbers numbers)
        where TV : unmanaged, ILanes<TV>
    {
        factors = TProfile.Decays ? factors[..values.Length] : values;
        TV scale = squared ? numbers.Rate * numbers.Rate : numbers.Rate, height = numbers.Amplitude, shape = numbers.Shape;
        for (int i = 0; i < values.Length; i++)
        {
            TV scaled = values[i] * scale;
            TV s = squared ? TV.Sqrt(scaled) : scaled, square = squared ? scaled : scaled * scaled;
            if (TProfile.Decays)
            {
                values[i] = TProfile.Exponent(s, square, shape);
            }

            factors[i] = height * TProfile.Factor(s, square);
        }

        if (TProfile.Decays)
        {
            VectorMath.Decay(values, factors);
        }
    }
}

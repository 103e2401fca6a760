using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Han.Compression;

/// <summary>A built-in kernel: one loop, compiled once for each <see cref="Profile"/>.</summary>
internal sealed class VectorisedKernel<TProfile>(double rate, double amplitude, bool positiveDefinite, bool singular = false)
    : Kernel(amplitude, positiveDefinite, singular)
    where TProfile : struct, IProfile
{
    /// <summary>The vectors taken through all passes at once, so that they stay in the first cache.</summary>
    private const int Run = 128;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal override void Apply(Span<double> values, bool squared)
    {
        using var work = Workspace.Open();
        Span<Vector<double>> factors =
            MemoryMarshal.Cast<double, Vector<double>>(work.Vector<double>(Run * Vector<double>.Count));
        Span<Vector<double>> vectors = MemoryMarshal.Cast<double, Vector<double>>(values);
        for (int first = 0; first < vectors.Length; first += Run)
        {
            Apply(vectors.Slice(first, Math.Min(Run, vectors.Length - first)), factors, squared);
        }

        // The tail takes the same vector path, so that an entry never depends on its place in a block.
        Span<double> tail = values[(vectors.Length * Vector<double>.Count)..];
        if (!tail.IsEmpty)
        {
            Span<Vector<double>> last = [Vector<double>.One];
            Span<double> lanes = MemoryMarshal.Cast<Vector<double>, double>(last);
            tail.CopyTo(lanes);
            Apply(last, factors, squared);
            lanes[..tail.Length].CopyTo(tail);
        }
    }

    private protected override Kernel WithAmplitude(double amplitude, bool positiveDefinite) =>
        new VectorisedKernel<TProfile>(rate, amplitude, positiveDefinite, IsSingular);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Apply(Span<Vector<double>> values, Span<Vector<double>> factors, bool squared)
    {
        factors = TProfile.Decays ? factors[..values.Length] : values;
        Vector<double> scale = new(squared ? rate * rate : rate), height = new(Amplitude);
        for (int i = 0; i < values.Length; i++)
        {
            Vector<double> scaled = values[i] * scale;
            Vector<double> s = squared ? Vector.SquareRoot(scaled) : scaled, square = squared ? scaled : scaled * scaled;
            if (TProfile.Decays)
            {
                values[i] = TProfile.Exponent(s, square);
            }

            factors[i] = height * TProfile.Factor(s, square);
        }

        if (TProfile.Decays)
        {
            VectorMath.Decay(values, factors);
        }
    }
}

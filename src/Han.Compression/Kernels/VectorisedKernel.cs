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

    internal override void Apply(Span<double> values, bool squared)
    {
        if (Wide.IsUsed)
        {
            Apply<Wide>(values, squared);
        }
        else
        {
            Apply<Narrow>(values, squared);
        }
    }

    private protected override Kernel WithAmplitude(double amplitude, bool positiveDefinite) =>
        new VectorisedKernel<TProfile>(rate, amplitude, positiveDefinite, IsSingular);

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Apply<TV>(Span<double> values, bool squared)
        where TV : unmanaged, ILanes<TV>
    {
        using var work = Workspace.Open();
        Span<TV> factors = MemoryMarshal.Cast<double, TV>(work.Vector<double>(Run * TV.Count));
        Span<TV> vectors = MemoryMarshal.Cast<double, TV>(values);
        for (int first = 0; first < vectors.Length; first += Run)
        {
            Apply(vectors.Slice(first, Math.Min(Run, vectors.Length - first)), factors, squared);
        }

        // The tail takes the same vector path, so that an entry never depends on its place in a block.
        Span<double> tail = values[(vectors.Length * TV.Count)..];
        if (!tail.IsEmpty)
        {
            Span<TV> last = [1];
            Span<double> lanes = MemoryMarshal.Cast<TV, double>(last);
            tail.CopyTo(lanes);
            Apply(last, factors, squared);
            lanes[..tail.Length].CopyTo(tail);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Apply<TV>(Span<TV> values, Span<TV> factors, bool squared)
        where TV : unmanaged, ILanes<TV>
    {
        factors = TProfile.Decays ? factors[..values.Length] : values;
        TV scale = squared ? rate * rate : rate, height = Amplitude;
        for (int i = 0; i < values.Length; i++)
        {
            TV scaled = values[i] * scale;
            TV s = squared ? TV.Sqrt(scaled) : scaled, square = squared ? scaled : scaled * scaled;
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

using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Brings entries to a size whose squares and products are safe.</summary>
internal static class Scaling
{
    /// <summary>Beside entries of order 1 these count for nothing, and their products would be slow subnormal numbers.</summary>
    private const double Negligible = 1e-60;

    /// <summary>Multiplies by a factor, and sets negligible results to zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ScaleAndFlush<T>(Span<T> x, double factor)
        where T : unmanaged
    {
        Span<double> parts = Scalar.Parts(x);
        Span<Vector<double>> vectors = MemoryMarshal.Cast<double, Vector<double>>(parts);
        foreach (ref Vector<double> vector in vectors)
        {
            Vector<double> scaled = vector * factor;
            vector = Vector.AndNot(scaled, Vector.LessThan<double>(Vector.Abs(scaled), new(Negligible)));
        }

        foreach (ref double part in parts[(vectors.Length * Vector<double>.Count)..])
        {
            part = Math.Abs(part * factor) < Negligible ? 0 : part * factor;
        }
    }
}

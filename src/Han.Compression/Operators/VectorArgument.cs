using System.Numerics;
using Han.Dense;

namespace Han.Compression;

/// <summary>Checks the vectors that callers pass in.</summary>
internal static class VectorArgument
{
    public static void ThrowIfNotFinite<T>(ReadOnlySpan<T> vector, string name)
        where T : unmanaged, INumberBase<T>
    {
        int bad = Vectors.IndexOfNonFinite(vector);
        if (bad >= 0)
        {
            throw new ArgumentException(
                FormattableString.Invariant($"{name}[{bad}] is {vector[bad]}. Every entry must be finite."), name);
        }
    }
}

using System.Numerics;

namespace Han.Dense;

/// <summary>Replaces a tall matrix by the triangle of its QR factorization.</summary>
internal static class Shortening
{
    /// <summary>A new matrix with the same Zᴴ·Z and no more rows than columns. Z is overwritten.</summary>
    public static MatrixView<T> Of<T>(in MatrixView<T> z, CancellationToken cancellation = default)
        where T : unmanaged, INumberBase<T>
    {
        bool tall = z.Rows > z.Columns;
        if (tall)
        {
            Qr.Factorize<T>(z, new T[z.Columns], 1, cancellation);
        }

        MatrixView<T> shortened = new(Math.Min(z.Rows, z.Columns), z.Columns);
        for (int j = 0; j < z.Columns; j++)
        {
            z.Column(j)[..(tall ? j + 1 : z.Rows)].CopyTo(shortened.Column(j));
        }

        return shortened;
    }
}

using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// C = Uᴴ·A·U for a Toeplitz matrix A with t[m] on diagonal m = i − j, and the U of <see cref="HalfStepTransform"/>.
/// Summing geometric series gives
/// <code>
/// C[j, k] = (s[j] − s[k]) / sin(π(j − k) / n),   s[j] = Σₘ sign(m)·t[m]·exp(−iθⱼm) / 2in,
/// C[j, j] = Σₘ (1 − |m| / n)·t[m]·exp(−iθⱼm).
/// </code>
/// Its off-diagonal blocks have rank O(log n) whatever A is. With the half step in U it is always symmetric, and real if A is
/// Hermitian, which the usual transform to two sets of nodes is not.
/// </summary>
internal sealed class CauchyLikeMatrix<T> : IMatrixSource<T>, ISmoothSource
    where T : unmanaged, INumberBase<T>
{
    private readonly T[] s, diagonal;

    /// <summary>1 / sin(πm / n) at index m + n − 1. A difference of neighbouring nodes would lose log₁₀ n digits.</summary>
    private readonly double[] cosecants;

    public CauchyLikeMatrix(ReadOnlySpan<Complex> column, ReadOnlySpan<Complex> row, Fft fft)
    {
        int n = column.Length;
        Complex[] signed = new Complex[n], tapered = new Complex[n];
        cosecants = new double[(2 * n) - 1];
        tapered[0] = column[0];
        for (int m = 1; m < n; m++)
        {
            // Diagonals m and m − n have the same exponentials.
            signed[m] = (column[m] - row[n - m]) * new Complex(0, -0.5 / n);
            tapered[m] = ((column[m] * (n - m)) + (row[n - m] * m)) / n;
            cosecants[n - 1 + m] = 1 / Math.Sin(Math.PI * Math.Min(m, n - m) / n);
            cosecants[n - 1 - m] = -cosecants[n - 1 + m];
        }

        fft.Forward(signed);
        fft.Forward(tapered);
        s = signed as T[] ?? Array.ConvertAll(signed, Scalar.FromComplex<T>);
        diagonal = tapered as T[] ?? Array.ConvertAll(tapered, Scalar.FromComplex<T>);
    }

    public int RowCount => s.Length;

    public int ColumnCount => s.Length;

    public MatrixStructure Structure => MatrixStructure.Symmetric;

    /// <summary>The vector s.</summary>
    public ReadOnlySpan<T> Generator => s;

    /// <summary>The diagonal, which an elimination may overwrite.</summary>
    public Span<T> Diagonal => diagonal;

    /// <summary>1 / sin(πm / n), or 0 for m = 0.</summary>
    public double Cosecant(int m) => cosecants[m + s.Length - 1];

    public bool IsSmoothOver(PointSet rows, PointSet columns) => true;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Span<T> block)
    {
        using var work = Workspace.Open();
        Span<T> gathered = work.Vector<T>(rows.Length);
        int lowest = int.MaxValue, highest = -1;
        for (int i = 0; i < rows.Length; i++)
        {
            gathered[i] = s[rows[i]];
            (lowest, highest) = (Math.Min(lowest, rows[i]), Math.Max(highest, rows[i]));
        }

        for (int j = 0; j < columns.Length; j++)
        {
            int k = columns[j];
            Span<T> entries = block.Slice(j * rows.Length, rows.Length);
            FillColumn(rows, gathered, s[k], cosecants.AsSpan(s.Length - 1 - k), entries);
            for (int i = 0, found; k >= lowest && k <= highest && (found = rows[i..].IndexOf(k)) >= 0; i += found + 1)
            {
                entries[i + found] = diagonal[k];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void FillColumn(ReadOnlySpan<int> rows, ReadOnlySpan<T> sj, T sk, ReadOnlySpan<double> table, Span<T> entries)
    {
        ReadOnlySpan<Vector256<double>> left = MemoryMarshal.Cast<T, Vector256<double>>(sj);
        Span<Vector256<double>> vectors = MemoryMarshal.Cast<T, Vector256<double>>(entries)[..left.Length];
        Complex z = Scalar.ToComplex(sk);
        var right = Scalar.IsComplex<T>() ? Vector256.Create(z.Real, z.Imaginary, z.Real, z.Imaginary) : Vector256.Create(z.Real);
        int i = 0;
        for (int v = 0; v < left.Length; v++, i += Scalar.IsComplex<T>() ? 2 : 4)
        {
            vectors[v] = (left[v] - right) * (Scalar.IsComplex<T>()
                ? Vector256.Create(Vector128.Create(table[rows[i]]), Vector128.Create(table[rows[i + 1]]))
                : Vector256.Create(table[rows[i]], table[rows[i + 1]], table[rows[i + 2]], table[rows[i + 3]]));
        }

        for (; i < rows.Length; i++)
        {
            entries[i] = Scalar.Scale(sj[i] - sk, table[rows[i]]);
        }
    }
}

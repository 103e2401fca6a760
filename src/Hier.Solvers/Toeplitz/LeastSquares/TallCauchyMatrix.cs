using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The <see cref="CauchyLikeMatrix{T}"/> of an m × n Toeplitz matrix with m ≥ n: C = Uₘᴴ·A·Uₙ. Row j lies at the angle 2πj / m
/// and column k at 2πk / n, and
/// <code>C[j, k] = (u[j] + v[k])·K[j, k],   K[j, k] = csc(π(j / m − k / n)) / √(mn).</code>
/// The kernel K is real and does not depend on A. That formula would lose its digits in the row nearest to each column, whose
/// entry is therefore computed apart.
/// </summary>
internal sealed class TallCauchyMatrix
{
    /// <summary>The terms of exp(x) that reach rounding level for |x| ≤ π / 2.</summary>
    private const int TaylorTerms = 21;

    private readonly int m, n;
    private readonly double scale;
    private readonly Complex[] nearest;

    public TallCauchyMatrix(Complex[] column, Complex[] row)
    {
        (m, n) = (column.Length, row.Length);
        (RowTransform, ColumnTransform, scale) = (new(m), new(n), 1 / Math.Sqrt((double)m * n));
        Complex[] diagonals = [.. Enumerable.Reverse(row), .. column.AsSpan(1)];
        Complex Diagonal(int d) => diagonals[d + n - 1];

        Complex half = new(0, -0.5);
        U = [0, .. Enumerable.Range(1, m - 1).Select(p => (Diagonal(p) - Diagonal(p - n)) * half)];
        V = [.. Enumerable.Range(0, n).Select(q => (Diagonal(-q) - Diagonal(m - (q == 0 ? n : q))) * half)];
        RowTransform.Fft.Forward(U);
        ColumnTransform.Fft.Backward(V);
        nearest = NearestEntries(diagonals);
    }

    public HalfStepTransform RowTransform { get; }

    public HalfStepTransform ColumnTransform { get; }

    public Complex[] U { get; }

    public Complex[] V { get; }

    /// <summary>The first column whose nearest row is this one or a later one.</summary>
    public int FirstColumn(int row) => (int)((((2L * row) - 1) * n + (2L * m) - 1) / (2L * m));

    /// <summary>K[j, k], with the angle reduced in integers so that it loses no digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Kernel(int j, int k)
    {
        long offset = ((long)j * n) - ((long)k * m), whole = (long)m * n, size = Math.Abs(offset);
        return Math.CopySign(scale, offset) / Math.Sin(Math.PI * Math.Min(size, whole - size) / whole);
    }

    /// <summary>Writes the block of C that starts here, and that has the nearest row of each of its columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(int firstRow, int firstColumn, MatrixView<Complex> block)
    {
        for (int k = firstColumn; k < firstColumn + block.Columns; k++)
        {
            Span<Complex> entries = block.Column(k - firstColumn);
            for (int i = 0; i < entries.Length; i++)
            {
                entries[i] = Scalar.Scale(U[firstRow + i] + V[k], Kernel(firstRow + i, k));
            }

            entries[NearestRow(k) - firstRow] = nearest[k];
        }
    }

    private int NearestRow(int k) => (int)(((2L * k * m) + n) / (2L * n));

    /// <summary>
    /// If column k lies at φ, an angle Δ past its nearest row, and diagonal d runs from row lo up to row hi, that entry is
    /// Σ t[d]·exp(−iφd)·(exp(iΔ·hi) − exp(iΔ·lo)) / (2i·sin(Δ / 2)·√(mn)). Each term of its Taylor series in Δ is one transform.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Complex[] NearestEntries(Complex[] diagonals)
    {
        // Rows are counted from the middle and scaled to [−1, 1], so that the series is in Δ·m / 2, which is at most π / 2.
        double Reach(int k) => Math.PI * (((long)k * m) - ((long)NearestRow(k) * n)) / n;
        double[] reach = [.. Enumerable.Range(0, n).Select(Reach)];
        var terms = new MatrixView<Complex>(n, TaylorTerms);
        for (int d = 1 - n; d < m; d++)
        {
            int lo = Math.Max(0, d), hi = Math.Min(m, n + d), folded = (d + n) % n;
            double high = ((2.0 * hi) - m) / m, low = ((2.0 * lo) - m) / m, width = 2.0 * (hi - lo) / m, difference = 0;
            for (int power = 0; power < TaylorTerms; power++, width *= low)
            {
                // The difference of the powers of high and low, without cancellation.
                difference = (high * difference) + width;
                terms[folded, power] += Scalar.Scale(diagonals[d + n - 1], difference);
            }
        }

        var sums = new Complex[n];
        for (int power = TaylorTerms - 1; power >= 0; power--)
        {
            ColumnTransform.Fft.Forward(terms.Column(power));
            for (int k = 0; k < n; k++)
            {
                sums[k] = terms[k, power] + (sums[k] * new Complex(0, reach[k] / (power + 2)));
            }
        }

        return [.. sums.Zip(reach, (sum, x) =>
            sum * Complex.FromPolarCoordinates(scale / 2 * (x == 0 ? m : x / Math.Sin(x / m)), x))];
    }
}

using System.Numerics;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The inverse of a Toeplitz matrix A from two solutions, in O(n) memory and six FFTs a vector. With A·x = e₀ and A·y = v,
/// where v is the column that would follow A's last,
/// <code>2·A⁻¹ = S(x)·C(e₀ − y) + S(e₀ + y)·C(x),</code>
/// where C and S are the circulant and skew-circulant matrices with the given first columns. It is a formula of
/// Gohberg-Semencul type that divides by nothing. Its error grows as the square of the condition number, so it is always refined.
/// </summary>
internal sealed class InverseFormula<T> : ApproximateInverse<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Convolution<T> cyclic, skew;
    private readonly (Convolution<T>.Filter S, Convolution<T>.Filter C)[] terms;

    /// <summary>Takes the two solutions, and shares the transforms' tables with an earlier formula if there is one.</summary>
    public InverseFormula(ReadOnlySpan<T> x, ReadOnlySpan<T> y, InverseFormula<T>? earlier = null)
    {
        int n = x.Length;
        cyclic = earlier?.cyclic ?? (Convolution<T>.Fits(n) ? new CyclicConvolution<T>(n) : CyclicConvolution<T>.Padded(n, n));
        skew = earlier?.skew ?? (Convolution<T>.Fits(n) ? new SkewConvolution<T>(n) : cyclic);

        T half = Scalar.FromReal<T>(0.5);
        using var work = Workspace.Open();
        Span<T> plus = work.Vector<T>(n), minus = work.Vector<T>(n);
        y.CopyTo(plus);
        y.CopyTo(minus);
        Vectors.Scale<T>(plus, half);
        Vectors.Scale<T>(minus, -half);
        plus[0] += half;
        minus[0] += half;
        terms =
            [(Wrapped(skew, x, -T.One), Wrapped(cyclic, minus, T.One)), (Wrapped(skew, plus, -T.One), Wrapped(cyclic, x, T.One))];
    }

    public override int Batch => 1;

    /// <summary>The right-hand sides e₀ and v, whose solutions make the formula. The first entry of v is free.</summary>
    public static MatrixView<T> RightHandSides(T[] firstRow)
    {
        var sides = new MatrixView<T>(firstRow.Length, 2);
        sides[0, 0] = T.One;
        for (int i = 1; i < firstRow.Length; i++)
        {
            sides[i, 1] = firstRow[^i];
        }

        // Entries near underflow change nothing, and a v made only of them could not be solved to rounding level.
        Scaling.ScaleAndFlush(sides.Column(1), 1);
        return sides;
    }

    public override void Apply(MatrixView<T> columns)
    {
        using var work = Workspace.Open();
        int length = cyclic.SpectrumLength;
        Span<Complex> input = work.Vector<Complex>(length), spectrum = work.Vector<Complex>(length);
        Span<Complex> sum = work.Vector<Complex>(length), term = work.Vector<Complex>(length);
        for (int j = 0; j < columns.Columns; j++)
        {
            Span<T> b = columns.Column(j);
            cyclic.Transform(b, input);
            for (int k = 0; k < terms.Length; k++)
            {
                terms[k].C(input, spectrum);
                cyclic.Restore(spectrum, b);
                skew.Transform(b, spectrum);
                terms[k].S(spectrum, k == 0 ? sum : term);
            }

            Vectors.Add<Complex>(term[..^1], sum[..^1]);
            skew.Restore(sum, b);
        }
    }

    /// <summary>The matrix with this first column, whose diagonals wrap round with the given sign.</summary>
    private static Convolution<T>.Filter Wrapped(Convolution<T> convolution, ReadOnlySpan<T> column, T sign)
    {
        using var work = Workspace.Open();
        Span<T> row = work.Vector<T>(column.Length);
        column.CopyTo(row);
        row[1..].Reverse();
        Vectors.Scale(row[1..], sign);
        return convolution.Prepare(column, row);
    }
}

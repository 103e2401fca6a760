using System.Numerics;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>A⁻¹ = U·C⁻¹·Uᴴ, with the <see cref="CauchyLikeMatrix{T}"/> C compressed to HSS form and factorized by ULV.</summary>
/// <typeparam name="T">The entries of A.</typeparam>
/// <typeparam name="TCauchy">The entries of C, which are real if A is Hermitian.</typeparam>
internal sealed class CauchyLikeInverse<T, TCauchy> : ApproximateInverse<T>
    where T : unmanaged, INumberBase<T>
    where TCauchy : unmanaged, INumberBase<TCauchy>
{
    private readonly HalfStepTransform transform;
    private readonly Factorization<TCauchy> ulv;

    public CauchyLikeInverse(Diagonals<T> diagonals, CompressionOptions options, CancellationToken cancellation)
    {
        transform = new(diagonals.Order);
        var c = new CauchyLikeMatrix<TCauchy>(
            Array.ConvertAll(diagonals.NormalizedColumn(), Scalar.ToComplex),
            Array.ConvertAll(diagonals.NormalizedRow(), Scalar.ToComplex),
            transform.Fft);
        ulv = Ulv.FactorizeOnce(HssMatrix.Compress(c, options, cancellation), new() { AsPreconditioner = true }, cancellation);
    }

    public override int Batch => 16;

    public override bool IsParallel => true;

    public override (double LogAbs, T Sign)? Determinant =>
        (ulv.LogAbsDeterminant, RunningProduct.Sign<T>(Scalar.ToComplex(ulv.DeterminantSign)));

    public override void Apply(MatrixView<T> columns)
    {
        using var work = Workspace.Open();
        MatrixView<Complex> z =
            work.Matrix<Complex>(columns.Rows, Scalar.IsComplex<T>() ? columns.Columns : (columns.Columns + 1) / 2);
        MatrixView<TCauchy> y = work.Matrix<TCauchy>(columns.Rows, Scalar.IsComplex<TCauchy>() ? z.Columns : 2 * z.Columns);
        Pack(columns, z);
        for (int j = 0; j < z.Columns; j++)
        {
            transform.ToFrequencies(z.Column(j));
        }

        Unpack(z, y);
        ulv.Solve(y.Span, y.Span, y.Columns);
        Pack(y, z);
        for (int j = 0; j < z.Columns; j++)
        {
            transform.FromFrequencies(z.Column(j));
        }

        Unpack(z, columns);
    }

    /// <summary>Copies complex columns. Real ones go in two at a time, since a real matrix keeps the two parts apart.</summary>
    private static void Pack<TEntry>(MatrixView<TEntry> x, MatrixView<Complex> z)
        where TEntry : unmanaged, INumberBase<TEntry>
    {
        if (x is MatrixView<Complex> complex)
        {
            complex.CopyTo(z);
            return;
        }

        z.Clear();
        for (int j = 0; j < x.Columns; j++)
        {
            Span<double> from = Scalar.Parts(x.Column(j)), to = Scalar.Parts(z.Column(j / 2))[(j % 2)..];
            for (int i = 0; i < from.Length; i++)
            {
                to[2 * i] = from[i];
            }
        }
    }

    private static void Unpack<TEntry>(MatrixView<Complex> z, MatrixView<TEntry> x)
        where TEntry : unmanaged, INumberBase<TEntry>
    {
        if (x is MatrixView<Complex> complex)
        {
            z.CopyTo(complex);
            return;
        }

        for (int j = 0; j < x.Columns; j++)
        {
            Span<double> to = Scalar.Parts(x.Column(j)), from = Scalar.Parts(z.Column(j / 2))[(j % 2)..];
            for (int i = 0; i < to.Length; i++)
            {
                to[i] = from[2 * i];
            }
        }
    }
}

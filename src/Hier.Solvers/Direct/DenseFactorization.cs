using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>Cholesky, or LU with partial pivoting, of a matrix that is kept whole as an HSS matrix of one leaf.</summary>
internal sealed class DenseFactorization<T> : Factorization<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>LU is trusted up to a backward error of this times √N. Stable runs stay about a hundred times below.</summary>
    private const double Stable = 16 * Scalar.Epsilon;

    /// <summary>The columns that are copied, or inverted, as one task.</summary>
    private const int StripWidth = 144;

    private readonly HssMatrix<T> h;
    private readonly MatrixView<T> factors;

    /// <summary>Null for Cholesky.</summary>
    private readonly int[]? pivots;

    private DenseFactorization(HssMatrix<T> h, MatrixView<T> factors, int[]? pivots)
        : base(h.RowCount)
    {
        (this.h, this.factors, this.pivots) = (h, factors, pivots);
        var product = new RunningProduct();
        for (int j = 0; j < Order; j++)
        {
            product.Multiply(Scalar.ToComplex(pivots is null || pivots[j] == j ? factors[j, j] : -factors[j, j]));
        }

        (double logAbs, DeterminantSign) = product.Result<T>(0);
        LogAbsDeterminant = pivots is null ? 2 * logAbs : logAbs;
    }

    public override double LogAbsDeterminant { get; }

    public override T DeterminantSign { get; }

    public override FactorizationRoute Route => FactorizationRoute.Dense;

    public override HierarchicalMatrix<T> Matrix => h;

    private int Threads => h.Record.Threads;

    /// <summary>Factorizes, with ULV's orthogonal elimination in the rare case that LU is unstable.</summary>
    public static Factorization<T> Create(HssMatrix<T> h, FactorizationOptions options, CancellationToken cancellation)
    {
        int n = h.RowCount, threads = h.Record.Threads;
        MatrixView<T> a = new Arena<T>(h.Record.MemoryLimit, "The dense factors take").Matrix(n, n);
        int[]? pivots = null;
        bool cholesky = Soundness.TriesCholesky(h, options);
        if (!cholesky || !Cholesky.Factorize(CopyLeaf(h, a, cancellation), n, threads, cancellation))
        {
            if (cholesky)
            {
                Soundness.RequireMayBeIndefinite(h, options);
            }

            CopyLeaf(h, a, cancellation);
            if (h.Mirror != Op.None)
            {
                Blas.MirrorLower(a, h.Mirror);
            }

            if (!Lu.Factorize(a, pivots = new int[n], threads, cancellation))
            {
                throw Soundness.Singular();
            }
        }

        var dense = new DenseFactorization<T>(h, a, pivots);
        if (pivots is not null && !dense.IsStable())
        {
            return Ulv.FactorizeOnce(h, options, cancellation);
        }

        Soundness.RequireNonsingular(h, (x, op) => dense.Solve(x, x, 1, op), Soundness.IsLoose(h, options));
        return dense;
    }

    /// <summary>L·x for Cholesky factors, which turns white noise into a sample whose covariance is the matrix.</summary>
    public T[] MultiplyBySquareRoot(ReadOnlySpan<T> x)
    {
        var y = new T[Order];
        for (int j = 0; j < Order; j++)
        {
            Vectors.Axpy(x[j], factors.Column(j)[j..], y.AsSpan(j));
        }

        return Array.ConvertAll(h.Tree.Positions, position => y[position]);
    }

    /// <summary>The diagonal of the inverse for Cholesky factors: the squared norms of the columns of L⁻¹.</summary>
    public T[] InverseDiagonal(CancellationToken cancellation)
    {
        var diagonal = new T[Order];
        Blocks.For(Order, StripWidth, Threads, factors, (l, first, width) =>
        {
            using var work = Workspace.Open();
            int rest = Order - first;
            MatrixView<T> columns = work.Matrix<T>(rest, width);
            columns.SetIdentity();
            Triangular.Solve<T>(Side.Left, Triangle.Lower, l.Block(first, first, rest, rest), columns, false, 1, cancellation);
            for (int j = 0; j < width; j++)
            {
                diagonal[h.Tree.Order[first + j]] = Scalar.FromReal<T>(Vectors.SumOfSquares<T>(columns.Column(j)));
            }
        }, cancellation);
        return diagonal;
    }

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition) =>
        Solve(b, destination, count, transposition.ToOp());

    /// <summary>Copies the stored entries, which under a symmetry are the lower triangle.</summary>
    private static MatrixView<T> CopyLeaf(HssMatrix<T> h, MatrixView<T> a, CancellationToken cancellation)
    {
        Blocks.For(a.Rows, StripWidth, h.Record.Threads, h.Nodes[ClusterTree.Root].Diagonal.Doubles, (leaf, first, width) =>
        {
            for (int j = first, n = a.Rows; j < first + width; j++)
            {
                Span<T> column = h.Mirror == Op.None ? leaf.Column(j) : leaf.Span[^PackedLower.Length(n - j)..][..(n - j)];
                column.CopyTo(a.Column(j)[^column.Length..]);
            }
        }, cancellation);
        return a;
    }

    private void Solve(ReadOnlySpan<T> b, Span<T> destination, int count, Op op)
    {
        using var work = Workspace.Open();
        MatrixView<T> x = work.Matrix<T>(Order, count);
        int[] order = h.Tree.Order;
        for (int j = 0; j < count; j++)
        {
            for (int i = 0; i < order.Length; i++)
            {
                x[i, j] = b[(j * Order) + order[i]];
            }
        }

        if (pivots is null)
        {
            Operand<T> l = op == Op.Transpose ? factors.Conjugated : factors;
            Triangular.Solve(Side.Left, Triangle.Lower, l, x, unit: false, Threads);
            Triangular.Solve(Side.Left, Triangle.Lower, l.Adjoint, x, unit: false, Threads);
        }
        else
        {
            Lu.Solve(factors, pivots, op, x, Threads);
        }

        for (int j = 0; j < count; j++)
        {
            for (int i = 0; i < order.Length; i++)
            {
                destination[(j * Order) + order[i]] = x[i, j];
            }
        }
    }

    /// <summary>Partial pivoting can let the factors grow exponentially, which one solve shows.</summary>
    private bool IsStable()
    {
        T[] b = NormEstimate.StartVector<T>(Order, 2), x = new T[Order];
        Solve(b, x, 1, Op.None);
        if (Vectors.IndexOfNonFinite<T>(x) >= 0)
        {
            return false;
        }

        Vectors.Axpy<T>(-T.One, h.Multiply(x), b);
        return Vectors.Norm<T>(b) <= Stable * Math.Sqrt(Order) * h.Record.Error.Matrix.Frobenius * Vectors.Norm<T>(x);
    }
}

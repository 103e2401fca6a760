using System.Numerics;
using Han.Compression;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Solvers;
using static Hier.Solvers.Tests.Iterative.Samples;
using ComplexSolvers = MathNet.Numerics.LinearAlgebra.Complex.Solvers;
using RealSolvers = MathNet.Numerics.LinearAlgebra.Double.Solvers;

namespace Hier.Solvers.Tests.Iterative;

public sealed class RealMathNetAdaptersTests()
    : MathNetAdaptersTests<double>(new RealSolvers.BiCgStab(), new RealSolvers.TFQMR())
{
    [Fact]
    public void MathNetsOwnPreconditionersGiveWhatTheyGiveOnItsOwnMatrix()
    {
        Matrix<double> dense = NormalMatrix<double>(20, 20, 1) + (10 * CreateMatrix.DenseIdentity<double>(20));
        Matrix<double> view = LinearOperator.FromMatrix(dense).AsMathNetMatrix();
        IPreconditioner<double>[] preconditioners =
        [
            new RealSolvers.DiagonalPreconditioner(), new RealSolvers.ILU0Preconditioner(),
            new RealSolvers.ILUTPPreconditioner(), new RealSolvers.MILU0Preconditioner(),
        ];
        Assert.All(preconditioners, preconditioner =>
        {
            double[] Apply(Matrix<double> m)
            {
                preconditioner.Initialize(preconditioner is RealSolvers.MILU0Preconditioner ? CreateMatrix.SparseOfMatrix(m) : m);
                var x = CreateVector.Dense<double>(20);
                preconditioner.Approximate(CreateVector.Dense(20, 1.0), x);
                return [.. x];
            }

            Assert.Equal(Apply(dense), Apply(view));
        });
    }
}

public sealed class ComplexMathNetAdaptersTests()
    : MathNetAdaptersTests<Complex>(new ComplexSolvers.BiCgStab(), new ComplexSolvers.TFQMR());

public abstract class MathNetAdaptersTests<T>(params IIterativeSolver<T>[] solvers)
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void MathNetSolvesWithProductsAlone()
    {
        const int n = 5000;
        T[] diagonal = [.. Enumerable.Range(0, n).Select(i => Scalar.FromComplex<T>(new(2 + (i % 3), 0.5)))], b = Normal<T>(n, 1);
        foreach (IIterativeSolver<T> solver in solvers)
        {
            var a = new Counting(LinearOperator.Diagonal<T>(diagonal));
            var x = a.AsMathNetMatrix().SolveIterative(CreateVector.Dense(b), solver, Stop());
            Assert.InRange(RelativeError([.. b.Zip(diagonal, (u, d) => u / d)], x), 0, 1e-9);

            // The very steps that the solver takes on its own diagonal matrix, at no more than three products each.
            int steps = 0;
            var counter = new DelegateStopCriterion<T>((step, _, _, _) =>
            {
                steps = step;
                return IterationStatus.Continue;
            });
            var own = CreateMatrix.Diagonal(n, n, diagonal).SolveIterative(CreateVector.Dense(b), solver, Stop(counter));
            Assert.InRange(RelativeError(own, x), 0, 1e-12);
            Assert.InRange(a.Products, 1, 3 * (steps + 2));
        }
    }

    [Fact]
    public void AFactorizationPreconditionsMathNet()
    {
        Matrix<T> dense = NormalMatrix<T>(50, 50, 2);
        var near = new DenseInverse<T>(dense + (NormalMatrix<T>(50, 50, 3) * Scalar.FromReal<T>(1e-4)));
        var b = CreateVector.Dense(Normal<T>(50, 4));
        foreach (IIterativeSolver<T> solver in solvers)
        {
            var a = new Counting(LinearOperator.FromMatrix(dense));
            var x = a.AsMathNetMatrix().SolveIterative(b, solver, Stop(), near.AsMathNetPreconditioner());
            Assert.InRange(RelativeError(dense.Solve(b), x), 0, 1e-8);
            Assert.InRange(a.Products, 1, 15);
        }

        Assert.Throws<ArgumentException>(() => near.AsMathNetPreconditioner().Initialize(NormalMatrix<T>(3, 3, 0)));
    }

    [Fact]
    public void ProductsReadNoEntries()
    {
        Matrix<T> dense = NormalMatrix<T>(9, 6, 5), right = NormalMatrix<T>(6, 2, 6), left = NormalMatrix<T>(9, 2, 7);
        var a = new Counting(LinearOperator.FromMatrix(dense));
        Matrix<T> view = a.AsMathNetMatrix();
        Func<Matrix<T>, T[]>[] products =
        [
            m => [.. m * right.Column(0)],
            m => [.. left.Column(0) * m],
            m => [.. m.TransposeThisAndMultiply(left.Column(0))],
            m => [.. m.ConjugateTransposeThisAndMultiply(left.Column(0))],
            m => (m * right).ToColumnMajorArray(),
            m => m.TransposeThisAndMultiply(left).ToColumnMajorArray(),
            m => m.ConjugateTransposeThisAndMultiply(left).ToColumnMajorArray(),
        ];
        Assert.All(products, product => Assert.InRange(RelativeError(product(dense), product(view)), 0, 1e-14));
        Assert.Equal(products.Length, a.Products);
    }

    [Fact]
    public void EntriesCanBeReadButNotWritten()
    {
        Matrix<T> dense = NormalMatrix<T>(9, 6, 8), view = LinearOperator.FromMatrix(dense).AsMathNetMatrix();
        Assert.Equal(dense, Matrix<T>.Build.DenseOfMatrix(view));
        Assert.Throws<NotSupportedException>(() => view[0, 0] = T.One);
    }

    [Fact]
    public void ASolverThatBreaksDownEndsAsOnADenseMatrix()
    {
        Matrix<T> turn = CreateMatrix.Dense(2, 2, [T.Zero, -T.One, T.One, T.Zero]);
        var b = CreateVector.Dense([T.One, T.Zero]);
        IPreconditioner<T> identity = new DenseInverse<T>(CreateMatrix.DenseIdentity<T>(2)).AsMathNetPreconditioner();
        Iterator<T> stop = Stop();
        LinearOperator.FromMatrix(turn).AsMathNetMatrix().SolveIterative(b, solvers[0], stop, identity);
        Assert.Equal(IterationStatus.Diverged, stop.Status);
    }

    [Fact]
    public void EntrywiseOperationsCostOneProductAColumn()
    {
        Matrix<T> dense = NormalMatrix<T>(40, 40, 9);
        var a = new Counting(LinearOperator.FromMatrix(dense));
        Matrix<T> view = a.AsMathNetMatrix();
        Func<Matrix<T>, Matrix<T>>[] operations =
            [m => (T.One + T.One) * m, m => dense * m, m => m + dense, m => m.Transpose(), m => m.TransposeAndMultiply(dense)];
        Assert.All(operations, operation => Assert.InRange((operation(dense) - operation(view)).FrobeniusNorm(), 0, 1e-11));
        Assert.InRange(a.Products, 1, 40);
    }

    [Fact]
    public void RowsOfAMatrixTooLargeToKeepCostAFewProducts()
    {
        T[] diagonal = Normal<T>(10_000, 10);
        var a = new Counting(LinearOperator.Diagonal<T>(diagonal));
        Matrix<T> view = a.AsMathNetMatrix();
        Assert.Equal((diagonal[7], diagonal[8], diagonal[9]), (view.Row(7).Sum(), view.Row(8).Sum(), view.Column(9).Sum()));
        Assert.InRange(a.Products, 1, 6);
    }

    private static Iterator<T> Stop(params IIterationStopCriterion<T>[] first) =>
        new([.. first, new IterationCountStopCriterion<T>(100), new ResidualStopCriterion<T>(1e-11)]);

    private sealed class Counting(LinearOperator<T> inner) : LinearOperator<T>(inner.RowCount, inner.ColumnCount)
    {
        public int Products { get; private set; }

        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
        {
            Products++;
            inner.Multiply(x, destination, count, transposition);
        }
    }
}

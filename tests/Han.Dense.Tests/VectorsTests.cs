using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class RealVectorsTests : VectorsTests<double>;

public sealed class ComplexVectorsTests : VectorsTests<Complex>;

public abstract class VectorsTests<T> : DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void ReductionsMatchPlainLoops() => ForSeeds(150, random =>
    {
        int n = Size(random, 70);
        Span<T> x = Embed(random, RandomMatrix(random, n, 1)).Span, y = Embed(random, RandomMatrix(random, n, 1)).Span;
        T dot = T.Zero, conjugated = T.Zero;
        double squares = 0, largest = 0;
        int index = -1;
        for (int i = 0; i < n; i++)
        {
            Complex z = Scalar.ToComplex(x[i]);
            double size = Math.Max(Math.Abs(z.Real), Math.Abs(z.Imaginary));
            (dot, conjugated) = (dot + (x[i] * y[i]), conjugated + (Scalar.Conjugate(x[i]) * y[i]));
            squares += z.Magnitude * z.Magnitude;
            (largest, index) = size > largest ? (size, i) : (largest, index);
        }

        Assert.Equal(0, Scalar.Abs(dot - Vectors.Dot<T>(x, y)), 1e-14);
        Assert.Equal(0, Scalar.Abs(conjugated - Vectors.DotConjugate<T>(x, y)), 1e-14);
        Assert.Equal(squares, Vectors.SumOfSquares<T>(x), 1e-13);
        Assert.Equal((largest, index, -1), (Vectors.MaxAbs<T>(x), Vectors.IndexOfMaxAbs<T>(x), Vectors.IndexOfNonFinite<T>(x)));
    });

    [Fact]
    public void UpdatesMatchPlainLoops() => ForSeeds(80, random =>
    {
        int n = Size(random, 40);
        Matrix<T> x = RandomMatrix(random, n, 1), y = RandomMatrix(random, n, 1);
        double[] w = [.. Enumerable.Range(0, n).Select(_ => random.NextDouble())];
        T alpha = Number(0.3, -0.7);
        MatrixView<T> source = Embed(random, x);
        Check(v => Vectors.Axpy(alpha, source.Span, v.Span), i => y[i, 0] + (alpha * x[i, 0]));
        Check(v => Vectors.Add(source.Span, v.Span), i => y[i, 0] + x[i, 0]);
        Check(v => Vectors.Scale(v.Span, alpha), i => alpha * y[i, 0]);
        Check(v => Vectors.ScaleReal(v.Span, 3), i => Number(3) * y[i, 0]);
        Check(v => Vectors.Weigh(v.Span, w), i => Number(w[i]) * y[i, 0]);
        Check(v => Vectors.AddWeighted(source.Span, w, v.Span), i => y[i, 0] + (Number(w[i]) * x[i, 0]));
        Check(v => Vectors.Conjugate(v.Span), i => Scalar.Conjugate(y[i, 0]));
        Check(v => Vectors.Swap(source.Span, v.Span), i => x[i, 0]);
        AssertClose(y, source, 0);

        void Check(Action<MatrixView<T>> update, Func<int, T> expected)
        {
            MatrixView<T> view = Embed(random, y);
            update(view);
            AssertClose(Matrix<T>.Build.Dense(n, 1, (i, _) => expected(i)), view, 1e-15);
        }
    });

    [Theory]
    [InlineData(0)]
    [InlineData(1e-310)]
    [InlineData(1e-160)]
    [InlineData(1)]
    [InlineData(1e160)]
    [InlineData(1e307)]
    public void NormHoldsAtAnyScale(double scale) =>
        Assert.Equal(5 * scale, Vectors.Norm<T>(Enumerable.Repeat(Number(-scale), 25).ToArray()), 1e-13 * scale);

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(double.NegativeInfinity)]
    public void NonFiniteEntriesAreFoundAnywhere(double bad)
    {
        for (int n = 1; n < 40; n++)
        {
            for (int i = 0; i < n; i++)
            {
                T[] x = [.. Enumerable.Repeat(Number(1e308, -1e308), n)];
                x[i] = Scalar.IsComplex<T>() && i % 2 == 0 ? Number(1, bad) : Number(bad, 1);
                Assert.Equal((i, i), (Vectors.IndexOfNonFinite<T>(x), Vectors.IndexOfMaxAbs<T>(x)));
                Assert.Equal((Math.Abs(bad), Math.Abs(bad)), (Vectors.MaxAbs<T>(x), Vectors.Norm<T>(x)));
            }
        }
    }
}

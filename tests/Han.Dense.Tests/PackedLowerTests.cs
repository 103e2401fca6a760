using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

public sealed class RealPackedLowerTests : PackedLowerTests<double>;

public sealed class ComplexPackedLowerTests : PackedLowerTests<Complex>;

public abstract class PackedLowerTests<T> : DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    [Fact]
    public void PackedOperationsMatchDenseOnes() => ForSeeds(400, random =>
    {
        int n = Size(random, 37), m = random.Next(2) == 0 ? 1 : Size(random, 9);
        Matrix<T> entries = RandomMatrix(random, n, n), x = RandomMatrix(random, m, n);
        Matrix<T> l =
            Matrix<T>.Build.Dense(n, n, (i, j) => i == j ? Number(2 + random.NextDouble()) : i > j ? entries[i, j] : T.Zero);
        MatrixView<T> packed = Embed(random, RandomMatrix(random, PackedLower.Length(n), 1)), unpacked = Embed(random, entries);
        PackedLower.Pack(Embed(random, Keep(l, (i, j) => i >= j, Poison)), packed.Span);
        PackedLower.Unpack(packed.Span, unpacked);
        AssertMoatIntact(packed);
        AssertClose(Matrix<T>.Build.Dense(n, n, (i, j) => i >= j ? l[i, j] : entries[i, j]), unpacked, 0);

        Op mirror = random.Next(2) == 0 ? Op.Transpose : Op.Adjoint, op = random.Next(2) == 0 ? Op.None : Op.Adjoint;
        Matrix<T> image = Read(l, mirror), s = Matrix<T>.Build.Dense(n, n, (i, j) => i >= j ? l[i, j] : image[i, j]);
        MatrixView<T> rows = Embed(random, x), y = Embed(random, Keep(x, (_, _) => false, Poison));
        PackedLower.MultiplySymmetric(rows, packed.Span, mirror, y);
        AssertClose(Times(x, s), y);
        PackedLower.MultiplyRight(packed.Span, op, rows);
        AssertClose(Times(x, Read(l, op)), rows);
        PackedLower.SolveRight(packed.Span, op, rows);
        AssertClose(x, rows);
    });
}

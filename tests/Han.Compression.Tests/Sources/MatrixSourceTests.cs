using System.Numerics;
using Han.Dense;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Compression.Tests;

public class MatrixSourceTests
{
    [Theory]
    [InlineData(5, 3)]
    [InlineData(3, 5)]
    [InlineData(4, 4)]
    public void EveryStorageOfMathNetIsReadWhateverItsShape(int rows, int columns)
    {
        Matrix<Complex> diagonal = CreateMatrix.Diagonal(rows, columns, i => new Complex(i + 1, 1));
        foreach (var m in new[] { diagonal, CreateMatrix.SparseOfMatrix(diagonal), CreateMatrix.DenseOfMatrix(diagonal) })
        {
            IMatrixSource<Complex> source = MatrixSource.FromMatrix(m);
            var block = new Complex[rows * columns];
            source.Fill([.. Enumerable.Range(0, rows)], [.. Enumerable.Range(0, columns)], block);
            Assert.Equal(diagonal.ToColumnMajorArray(), block);
            Assert.Equal(rows == columns ? MatrixStructure.Symmetric : MatrixStructure.General, source.Structure);
            Matrix<Complex> adjoint =
                LinearOperator.FromMatrix(m).Multiply(CreateMatrix.DenseIdentity<Complex>(rows), Transposition.Adjoint);
            Assert.Equal(diagonal.ConjugateTranspose().ToArray(), adjoint.ToArray());
        }
    }

    [Fact]
    public void ADenseCopyTooLargeForAnArrayIsRefusedWithItsSize()
    {
        var ones = HighAccuracyNystrom.Compress(MatrixSource.FromEntries(70_000, 70_000, (_, _) => 1.0));
        Assert.Contains("70000 × 70000", Assert.Throws<InvalidOperationException>(ones.ToDense).Message);
    }

    [Fact]
    public void EntriesBlocksAndMatricesGiveTheSameBlock()
    {
        static double Entry(int i, int j) => i > j ? 0 : (10 * i) + j + 1;
        IMatrixSource<double>[] sources =
        [
            MatrixSource.FromEntries(3, 4, Entry),
            MatrixSource.FromMatrix(CreateMatrix.Dense(3, 4, Entry)),
            MatrixSource.FromBlocks<double>(3, 4, (rows, columns, block) =>
            {
                for (int at = 0; at < block.Length; at++)
                {
                    // Like many callbacks, it writes only what is not zero.
                    block[at] += Entry(rows[at % rows.Length], columns[at / rows.Length]);
                }
            }),
        ];
        foreach (IMatrixSource<double> source in sources)
        {
            double[] block = [9, 9, 9, 9];
            source.Fill([2, 0], [3, 1], block);
            Assert.Equal([24, 4, 0, 2], block);
        }
    }

    [Fact]
    public void AMatrixsSymmetryIsDetected()
    {
        static MatrixStructure Of(Complex upper, Complex lower) =>
            MatrixSource.FromMatrix(CreateMatrix.DenseOfArray(new[,] { { 1, upper }, { lower, 2 } })).Structure;
        Assert.Equal(MatrixStructure.Symmetric, Of(Complex.ImaginaryOne, Complex.ImaginaryOne));
        Assert.Equal(MatrixStructure.Hermitian, Of(Complex.ImaginaryOne, -Complex.ImaginaryOne));
        Assert.Equal(MatrixStructure.General, Of(1, 2));
    }

    [Theory]
    [InlineData(MatrixStructure.General)]
    [InlineData(MatrixStructure.Hermitian)]
    public void TheReaderTransposesAndCounts(MatrixStructure structure)
    {
        static Complex Entry(int i, int j) => new(i + j, i - j);
        var reader = new EntryReader<Complex>(MatrixSource.FromEntries(20_000, 20_000, Entry, structure), default);
        int[] rows = [.. Enumerable.Range(0, 17_000)], columns = [7, 3];
        var block = new MatrixView<Complex>(rows.Length, 2);
        reader.Read(rows, columns, block, transposed: true);
        Assert.Equal(columns.SelectMany(j => rows.Select(i => Entry(j, i))), block.Array);
        Assert.Equal(34_000, reader.Count);
    }

    [Fact]
    public void TheReaderNamesANonFiniteEntry()
    {
        var reader =
            new EntryReader<double>(MatrixSource.FromEntries(9, 9, (i, j) => (i, j) == (2, 5) ? double.NaN : 1), default);
        var error = Assert.Throws<NonFiniteEntryException>(() => reader.Read([4, 5], [1, 2, 3], new(2, 3), transposed: true));
        Assert.Equal((2, 5), (error.Row, error.Column));
        Assert.Contains("(2, 5)", error.Message);
    }

    [Fact]
    public void ImpossibleSourcesAreRefused()
    {
        Assert.Throws<NotSupportedException>(() => MatrixSource.FromEntries(2, 2, (i, j) => 1f));
        Assert.Throws<ArgumentOutOfRangeException>(() => MatrixSource.FromEntries(-1, 2, (i, j) => 1.0));
        Assert.Throws<ArgumentException>(
            "structure", () => MatrixSource.FromEntries(2, 3, (i, j) => 1.0, MatrixStructure.Symmetric));
    }
}

using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree.Tests;

/// <summary>Files of versions 1 and 2, which every later release must read. Never write them again: add new ones.</summary>
public class FixtureTests
{
    [Theory]
    [InlineData("hss-real-positive", typeof(HssMatrix<double>), MatrixStructure.PositiveDefinite, 45, 45)]
    [InlineData("hodlr-real-positive", typeof(HodlrMatrix<double>), MatrixStructure.PositiveDefinite, 45, 45)]
    [InlineData("h-real-positive", typeof(HMatrix<double>), MatrixStructure.PositiveDefinite, 45, 45)]
    [InlineData("h-real-wide", typeof(HMatrix<double>), MatrixStructure.General, 34, 51)]
    [InlineData("h2-real-positive", typeof(H2Matrix<double>), MatrixStructure.PositiveDefinite, 45, 45)]
    [InlineData("h2-real-wide", typeof(H2Matrix<double>), MatrixStructure.General, 34, 51)]
    public void ARealFileHoldsItsFormula(string name, Type type, MatrixStructure structure, int rows, int columns) =>
        AssertEntries<double>(name, type, structure, rows, columns);

    [Theory]
    [InlineData("hss-complex-general", typeof(HssMatrix<Complex>), MatrixStructure.General)]
    [InlineData("hss-complex-hermitian", typeof(HssMatrix<Complex>), MatrixStructure.Hermitian)]
    [InlineData("hodlr-complex-general", typeof(HodlrMatrix<Complex>), MatrixStructure.General)]
    [InlineData("hodlr-complex-symmetric", typeof(HodlrMatrix<Complex>), MatrixStructure.Symmetric)]
    [InlineData("h-complex-general", typeof(HMatrix<Complex>), MatrixStructure.General)]
    [InlineData("h2-complex-general", typeof(H2Matrix<Complex>), MatrixStructure.General)]
    [InlineData("h2-complex-hermitian", typeof(H2Matrix<Complex>), MatrixStructure.Hermitian)]
    public void AComplexFileHoldsItsFormula(string name, Type type, MatrixStructure structure) =>
        AssertEntries<Complex>(name, type, structure, 35, 35);

    private static void AssertEntries<T>(string name, Type type, MatrixStructure structure, int rows, int columns)
        where T : unmanaged, INumberBase<T>
    {
        const double Tolerance = 1e-6;
        string folder = type == typeof(H2Matrix<T>) ? "Version2" : "Version1";
        string path = Path.Combine(RealData.Root, "tests", "Hier.Tree.Tests", "Storage", folder, $"{name}.hier");
        HierarchicalMatrix<T> h = HierarchicalMatrix.Load<T>(path);
        Assert.IsType(type, h);
        Assert.Equal((rows, columns, structure, Tolerance), (h.RowCount, h.ColumnCount, h.Record.Structure, h.Record.Tolerance));
        Assert.InRange(h.MaxRank, 1, 5);

        double error = 0, norm = 0;
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
            {
                T exact = SavedSamples.Entry<T>(structure, i, j);
                (error, norm) = (error + Scalar.AbsSquared(h[i, j] - exact), norm + Scalar.AbsSquared(exact));
            }
        }

        Assert.InRange(Math.Sqrt(error / norm), 0, Tolerance);
    }
}

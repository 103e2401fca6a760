using System.Numerics;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree.Tests;

/// <summary>Small matrices of every format and structure. The fixtures hold these formulas, so they must never change.</summary>
internal static class SavedSamples
{
    public static T Entry<T>(MatrixStructure structure, int i, int j)
        where T : unmanaged, INumberBase<T>
    {
        double x = Place(i), y = Place(j), size = (1 / (1 + Math.Abs(x - y))) + (i == j ? 1 : 0);
        return Scalar.FromComplex<T>(structure switch
        {
            MatrixStructure.General => Complex.FromPolarCoordinates(size * (x < y ? 1 + (x * y) : 2), x - (0.5 * y)),
            MatrixStructure.Symmetric => Complex.FromPolarCoordinates(size, x + y),
            _ => Complex.FromPolarCoordinates(size, x - y),
        });
    }

    /// <summary>Compresses as "hss", "hodlr", "h" or "h2", or with half as many columns again as "wide" or "wide2".</summary>
    public static HierarchicalMatrix<T> Compress<T>(
        string format, MatrixStructure structure, int count, CompressionOptions options)
        where T : unmanaged, INumberBase<T>
    {
        int columns = format is "wide" or "wide2" ? 3 * count / 2 : count;
        IMatrixSource<T> source = MatrixSource.FromEntries(count, columns, (i, j) => Entry<T>(structure, i, j), structure);
        return format switch
        {
            "hss" => HssMatrix.Compress(source, Points(count), options),
            "hodlr" => HodlrMatrix.Compress(source, Points(count), options),
            "h" => HMatrix.Compress(source, Points(count), options),
            "h2" => H2Matrix.Compress(source, Points(count), options),
            "wide2" => H2Matrix.Compress(source, Points(count), Points(columns), options),
            _ => HMatrix.Compress(source, Points(count), Points(columns), options),
        };
    }

    public static byte[] Bytes<T>(HierarchicalMatrix<T> h)
        where T : unmanaged, INumberBase<T>
    {
        using var stream = new MemoryStream();
        h.Save(stream);
        return stream.ToArray();
    }

    private static double Place(int i) => (i + 1) * 0.6180339887498949 % 1;

    private static PointSet Points(int count) => new([.. Enumerable.Range(0, count).Select(Place)], 1);
}

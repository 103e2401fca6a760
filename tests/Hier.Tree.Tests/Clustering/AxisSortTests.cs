using Han.Compression;

namespace Hier.Tree.Tests;

public class AxisSortTests
{
    /// <summary>High powers crowd the buckets, few values tie, and extreme scales overflow the width or its inverse.</summary>
    [Theory]
    [InlineData(1, 1 << 30, 1)]
    [InlineData(15, 1 << 30, 1)]
    [InlineData(1, 7, 1)]
    [InlineData(1, 1000, 1.7e308)]
    [InlineData(1, 1000, 1e-320)]
    public void ItAgreesWithAComparisonSort(int power, int values, double scale)
    {
        var random = new Random(power);
        foreach (int n in (int[])[1, 2, 3, 33, 2000])
        {
            double[] xy = [.. Enumerable.Range(0, 2 * n)
                .Select(_ => scale * Math.Pow((2.0 * random.Next(values) / values) - 1, power))];
            double[] y = [.. Enumerable.Range(0, n).Select(i => xy[(2 * i) + 1])];
            int[] indices = [.. Enumerable.Range(0, n)];
            AxisSort.Sort(new PointSet(xy, 2), 1, y.Min(), y.Max(), indices);
            Assert.Equal(y.Order(), indices.Select(i => y[i]));
            Assert.Equal(Enumerable.Range(0, n), indices.Order());
        }
    }
}

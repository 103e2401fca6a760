using Accuracy;
using CsCheck;
using Han.Compression;
using QuikGraph;

namespace Hier.Tree.Tests;

public class ClusterTreeTests
{
    [Fact]
    public void LeavesPartitionTheIndicesAndBoxesHoldTheirPoints() =>
        Gen.Select(Gen.OneOfConst(Catalogue.Geometries), Gen.Int[1, 400], Gen.Int[1, 70], Gen.Bool)
        .Sample((geometry, n, leafSize, byBoxes) =>
        {
            PointSet points = Catalogue.Points(geometry, n, leafSize);
            ClusterTree tree = byBoxes ? new(points, new BoxSplitter(Math.Max(2, leafSize)), 1, default) : new(points, leafSize);
            Assert.Equal(Enumerable.Range(0, n), tree.Order.Order());
            for (int position = 0; position < n; position++)
            {
                int leaf = tree.LeafAt(position);
                Assert.InRange(position, tree.Start(leaf), tree.End(leaf) - 1);
                Assert.InRange(tree.Size(leaf), 1, Math.Max(2, leafSize));
                for (int cluster = leaf; cluster > 0; cluster = tree.Parent(cluster))
                {
                    for (int axis = 0; axis < points.Dimension; axis++)
                    {
                        Assert.InRange(points[tree.Order[position]][axis], tree.Box(cluster)[axis],
                            tree.Box(cluster)[points.Dimension + axis]);
                    }
                }
            }
        }, seed: "0000000000003", iter: 80, threads: 1);

    [Fact]
    public void BoxesKeepGradedPointsToFewNeighbours()
    {
        var random = new Random(1);
        double[] Point()
        {
            double radius = Math.Pow(1e-6, random.NextDouble()), angle = Math.Tau * random.NextDouble();
            return [radius * Math.Cos(angle), radius * Math.Sin(angle)];
        }

        var points = new PointSet([.. Enumerable.Range(0, 16_384).SelectMany(_ => Point())], 2);
        static int MostNeighbours(ClusterTree tree)
        {
            var partition = new H2Partition(tree, tree, lowerOnly: true, new NearField(tree, tree).IsFar, default);
            return Enumerable.Range(ClusterTree.Root, tree.ClusterCount - 1).Max(cluster => partition.Near(cluster).Length);
        }

        var boxes = new ClusterTree(points, new BoxSplitter(96), 1, default);
        Assert.InRange(MostNeighbours(boxes), 1, 13);
        Assert.InRange(MostNeighbours(new ClusterTree(points)), 26, int.MaxValue);
        Assert.InRange(points.Count / boxes.Leaves.Length, 48, 96);
    }

    [Fact]
    public void BoxesStayShallowOnPointsOfEveryMagnitude()
    {
        var points = new PointSet([.. Enumerable.Range(-1000, 2000).Select(k => Math.ScaleB(k % 2 == 0 ? 1 : -1, k))], 1);
        Assert.InRange(new ClusterTree(points, new BoxSplitter(2), 1, default).Depth, 1, BoxSplitter.MostLevels);
    }

    [Theory]
    [InlineData(1000)]
    [InlineData(4096)]
    public void ARingsClustersAreRunsOfIndices(int n)
    {
        var tree = new ClusterTree(PointSet.Ring(n));
        for (int cluster = ClusterTree.Root; cluster < tree.ClusterCount; cluster++)
        {
            int[] indices = tree.Indices(cluster).ToArray();
            Assert.Equal(indices.Length - 1, indices.Max() - indices.Min());
        }
    }

    [Theory]
    [InlineData(40, 40, 1)]
    [InlineData(64, 16, 1)]
    [InlineData(20, 20, 3)]
    public void AShuffledGridGraphGivesRanksWithinTwiceThoseOfItsCoordinates(int width, int height, int components)
    {
        int n = width * height * components;
        int[] label = [.. Enumerable.Range(0, n)];
        new Random(5).Shuffle(label);
        var coordinates = new double[2 * n];
        var graph = new UndirectedGraph<int, Edge<int>>();
        graph.AddVertexRange(Enumerable.Range(0, n));
        for (int k = 0; k < n; k++)
        {
            (int x, int y) = (k % width, k / width % height);
            (coordinates[2 * label[k]], coordinates[(2 * label[k]) + 1]) = (x + (500 * (k / (width * height))), y);
            graph.AddEdgeRange(new[] { (x > 0, k - 1), (y > 0, k - width) }.Where(e => e.Item1)
                .Select(e => new Edge<int>(label[k], label[e.Item2])));
        }

        var points = new PointSet(coordinates, 2);
        var a = new KernelMatrix(points, Kernel.Matern32(4), 0.1);
        var options = new CompressionOptions { Tolerance = 1e-6 };
        HssMatrix<double> fromGraph = HssMatrix.Compress(a, ClusterTree.FromGraph(graph), options);
        Assert.InRange(fromGraph.MaxRank, 1, 2 * HssMatrix.Compress(a, points, options).MaxRank);
        Assert.InRange(new DenseReference<double>(a).Error(fromGraph), 0, 1e-6);
    }

    [Fact]
    public void DirectedEmptyAndEdgelessGraphsAreAccepted()
    {
        var graph = new AdjacencyGraph<int, Edge<int>>();
        Assert.Equal(0, ClusterTree.FromGraph(graph).Count);
        graph.AddVertexRange(Enumerable.Range(0, 300));
        Assert.Equal(300, ClusterTree.FromGraph(graph).Count);
        graph.AddEdgeRange(Enumerable.Range(0, 299).Select(i => new Edge<int>(7 * i % 300, 7 * (i + 1) % 300)));
        int[] order = ClusterTree.FromGraph(graph).Order;
        Assert.All(order.Zip(order.Skip(1)), pair => Assert.Contains((pair.First - pair.Second + 300) % 300, new[] { 7, 293 }));
    }

    [Fact]
    public void VerticesMustBeTheIndices()
    {
        var graph = new UndirectedGraph<int, Edge<int>>();
        graph.AddVerticesAndEdge(new Edge<int>(1, 2));
        Assert.Contains("0 to 1", Assert.Throws<ArgumentException>(() => ClusterTree.FromGraph(graph)).Message);
    }
}

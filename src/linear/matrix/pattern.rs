//! Which nodes are coupled: the graph of a mesh, as the structure of a sparse matrix.

use std::ops::Range;

use rayon::prelude::*;

/// Compressed rows with sorted columns.
#[derive(Debug)]
pub struct Pattern {
    width: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Pattern {
    /// Couples each node to itself and to every node it shares an element with.
    pub fn of_elements(nodes: usize, elements: &[(&[u32], usize)]) -> Self {
        let elements: Vec<&[u32]> = elements.iter().flat_map(|&(nodes, count)| nodes.chunks_exact(count)).collect();
        let around = Self::from_pairs(nodes, elements.len(), || {
            (0..).zip(&elements).flat_map(|(element, nodes)| nodes.iter().map(move |&node| (node, element)))
        });
        Self::from_rows(nodes, nodes, &|node, row| {
            row.push(node as u32);
            around.row(node).iter().for_each(|&element| row.extend_from_slice(elements[element as usize]));
        })
    }

    /// `list` pushes the columns of a row, in any order and any number of times.
    pub fn from_rows(rows: usize, width: usize, list: &(dyn Fn(usize, &mut Vec<u32>) + Sync)) -> Self {
        let length = rows.div_ceil(64).max(512);
        let build = |chunk: usize| {
            let (mut lengths, mut columns, mut listed) = (Vec::new(), Vec::new(), Vec::new());
            let mut last_row = vec![0u32; width];
            for row in chunk * length..rows.min((chunk + 1) * length) {
                let (start, mark) = (columns.len(), row as u32 + 1);
                list(row, &mut listed);
                let is_new = |&column: &u32| std::mem::replace(&mut last_row[column as usize], mark) != mark;
                columns.extend(listed.drain(..).filter(is_new));
                columns[start..].sort_unstable();
                lengths.push(columns.len() - start);
            }
            (lengths, columns)
        };
        let chunks: Vec<_> = (0..rows.div_ceil(length)).into_par_iter().map(build).collect();
        let starts = running_sums(chunks.iter().flat_map(|(lengths, _)| lengths.iter().copied()));
        let mut columns = Vec::with_capacity(starts[rows]);
        chunks.into_iter().for_each(|(_, chunk)| columns.extend(chunk));
        Self { width, starts, columns }
    }

    /// `pairs` yields the row and the column of each entry, in the order of the columns.
    fn from_pairs<I: Iterator<Item = (u32, u32)>>(rows: usize, width: usize, pairs: impl Fn() -> I) -> Self {
        let mut lengths = vec![0; rows];
        pairs().for_each(|(row, _)| lengths[row as usize] += 1);
        let starts = running_sums(lengths);
        let (mut columns, mut next) = (vec![0; starts[rows]], starts.clone());
        pairs().for_each(|(row, column)| {
            columns[next[row as usize]] = column;
            next[row as usize] += 1;
        });
        Self { width, starts, columns }
    }

    pub fn transposed(&self) -> Self {
        let pairs = || (0..self.rows()).flat_map(|row| self.row(row).iter().map(move |&column| (column, row as u32)));
        Self::from_pairs(self.width, self.rows(), pairs)
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The positions of a row's entries.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    /// The position and column of each entry of a row.
    #[inline]
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        self.span(row).zip(self.row(row).iter().map(|&column| column as usize))
    }

    /// The nodes in breadth-first order, from one with few neighbours such as a corner. Neighbours stay close in it.
    pub fn breadth_first(&self) -> Vec<u32> {
        let corner = (0..self.rows()).min_by_key(|&node| self.span(node).len());
        let (mut order, mut is_listed) = (Vec::with_capacity(self.rows()), vec![false; self.rows()]);
        let mut is_new = |node: &u32| !std::mem::replace(&mut is_listed[*node as usize], true);
        let mut next = 0;
        for start in corner.into_iter().chain(0..self.rows()) {
            order.extend(Some(start as u32).filter(&mut is_new));
            while let Some(&node) = order.get(next) {
                order.extend(self.row(node as usize).iter().copied().filter(&mut is_new));
                next += 1;
            }
        }
        order
    }

    /// Panics if there is no such entry, since any position would be that of another.
    #[inline]
    pub fn position(&self, row: usize, column: usize) -> usize {
        let offset = self.row(row).binary_search_by_key(&column, |&other| other as usize);
        self.starts[row] + offset.unwrap_or_else(|_| panic!("({row}, {column}) is outside the matrix's pattern"))
    }
}

/// Zero, then the sum after each of `sizes`.
fn running_sums(sizes: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut sums = Vec::from_iter(std::iter::once(0).chain(sizes));
    (1..sums.len()).for_each(|k| sums[k] += sums[k - 1]);
    sums
}

/// Where each node stands in `order`.
pub fn ranks(order: &[u32]) -> Vec<u32> {
    let mut ranks = vec![0; order.len()];
    (0..).zip(order).for_each(|(rank, &node)| ranks[node as usize] = rank);
    ranks
}
